//! Grids of vols, their axes and their units.

use super::*;

#[test]
fn a_grid_is_read_either_way_round_and_in_any_format() {
    for file in [
        "Expiry,90,110\n3M,25.66,15.53\n1Y,23.11,17.72\n",
        "Spot,100,Rate,3%\n\n,90,110\n3 months,0.2566,0.1553\n12M,0.2311,0.1772\nSource: desk\n",
        "Strike;3M;1Y\nForward;100,2;101\n90;25,66%;23,11%\n110;15,53%;17,72%\n",
        "Months\\Strike\t90\t110\n3\t25.66\t15.53\n12\t23.11\t17.72\n",
        "Strike\\Months,3,12\n90,25.66,23.11\n110,15.53,17.72\n",
        "Tenor  90  110\n3M  25.66  15.53\n1Y  23.11  17.72\n",
        r#"{"3M": {"90": 25.66, "110": 15.53}, "1Y": {"90": 23.11, "110": 17.72}}"#,
        r#"[{"tenor": "3M", "90": 25.66, "110": 15.53}, {"tenor": "1Y", "90": 23.11, "110": 17.72}]"#,
    ] {
        assert_read(file, BY_STRIKE);
    }
    for file in [
        "Tenor,90%,110%\n3M,25.66,15.53\n1Y,23.11,17.72\n",
        "K/S,3M,1Y\n0.9,25.66,23.11\n1.1,15.53,17.72\n",
        "Vols by moneyness\n,90,110\n3M,25.66,15.53\n1Y,23.11,17.72\n",
        "Strike (%),3M,1Y\n90,25.66,23.11\n110,15.53,17.72\n",
        ",0.9,1.1\n3M,25.66,15.53\n1Y,23.11,17.72\n",
    ] {
        assert_read(file, BY_MONEYNESS);
    }
}

#[test]
fn dates_outrank_tenors_and_the_reading_says_so() {
    let file = read(
        "Implied volatility\r\n\r\nTenor,Exp Date,ImpFwd,90.0%,100.0%\r\n3M,5 Apr 2027,100.25,25.66,20.14\r\n\
         1Y,4 Jan 2028,101.01,n/a,20.27\r\n",
    );
    assert_eq!(shown(&file), ["2027-04-05 x0.9=0.2566", "2027-04-05 x1=0.2014", "2028-01-04 x1=0.2027"]);
    let expected = serde_json::json!({
        "format": "csv", "encoding": "UTF-8", "separator": "comma", "sheet": null, "layout": "expiries_down",
        "header_row": 3, "expiry_column": "Exp Date", "strike_column": null, "quote_columns": ["90.0%", "100.0%"],
        "axis": "moneyness", "vol_unit": "points", "date_order": "named_month", "decimal": "point",
        "quotes_read": 3, "quotes_missing": 1, "quotes_repeated": 0,
    });
    assert_eq!(serde_json::json!(file.reading), expected);
    assert_eq!(file.warnings, [""; 0]);
    let SurfaceQuotes::Vols { quotes, .. } = file.quotes else { panic!("not vols") };
    assert_eq!(quotes[0].place, "row 4, column `90.0%`");
    assert_read(",3M,1Y\n,2027-04-05,2028-01-04\n90%,25,23\n", "2027-04-05 x0.9=0.25, 2028-01-04 x0.9=0.23");
}

#[test]
fn a_workbook_gives_its_sheet_of_vols() {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    workbook.add_worksheet().write(0, 0, "Notes").unwrap();
    let sheet = workbook.add_worksheet();
    sheet.write_row(2, 2, [0.9, 1.1]).unwrap().write_column(3, 1, ["3M", "1Y"]).unwrap();
    sheet.write_row_matrix(3, 2, [[0.2566, 0.1553], [0.2311, 0.1772]]).unwrap();
    assert_read(workbook.save_to_buffer().unwrap(), BY_MONEYNESS);
}

#[test]
fn the_spot_decides_the_axis_only_if_one_reading_is_plausible() {
    let axis = |spot, axis| {
        let options = SurfaceOptions { axis, ..SurfaceOptions::default() };
        read_surface(b",80,120\n3M,25,15\n", "ABC", spot, &options).map(|file| shown(&file).join(", "))
    };
    assert_eq!(axis(Some(100.0), None).unwrap(), "3M 80=0.25, 3M 120=0.15");
    assert_eq!(axis(Some(4500.0), None).unwrap(), "3M x0.8=0.25, 3M x1.2=0.15");
    assert_eq!(axis(Some(105.0), Some(Axis::Moneyness)).unwrap(), "3M x0.8=0.25, 3M x1.2=0.15");
    for spot in [Some(105.0), None] {
        assert!(axis(spot, None).unwrap_err().detail().contains("?axis=strike"));
    }
    assert_read(",90,ATM,110\nON,25,-,15\n1W,,20,\n", "1d x0.9=0.25, 1d x1.1=0.15, 1W x1=0.2");
    assert_read("Tenor,ATM\n1Y6M,20\n", "18M x1=0.2");
    assert_refused("Strike,3M,1Y\n0.9,25,23\n1.1,15,17\n", &["`0.9`", "?axis="]);
    assert_refused("Strike,3M,1Y\n90,25,23\nATM,15,17\n", &["`ATM` stands among strikes"]);
    let beside_atm = read_surface(b",90,ATM,110\n3M,25,20,15\n", "ABC", Some(105.0), &SurfaceOptions::default());
    assert!(beside_atm.unwrap_err().detail().contains("`ATM` may stand among strikes"));
    assert_refused(",90%,110\n3M,25,15\n", &["`110` has no `%`"]);
    assert_refused("K/F,3M,1Y\n0.9,25,23\n", &["strike over the spot"]);
}

#[test]
fn quotes_by_delta_are_sent_to_the_market() {
    for file in [
        "Tenor,10P,25P,ATM,25C,10C\n1M,9,8,7,8,9\n",
        "Tenor,ATM,25D RR,25D BF\n1M,7,0.5,0.2\n",
        "Tenor,25D,50D,75D\n1M,8,7,8\n",
        "Delta,25,50,75\n1M,8,7,8\n",
        ",1M,3M\n25D,8,8\n50D,7,7\n",
        ",1M,3M\n10P,8,8\nATM,7,7\n",
        "expiry,delta,vol\n1M,0.25,8\n",
    ] {
        assert_refused(file, &["by delta", "`surface`"]);
    }
}

#[test]
fn a_bad_cell_is_named() {
    let grid = |row: &str| format!("Tenor,90%,100%,110%\n{row}\n1Y,23,20,18\n");
    assert_refused(&grid("3M,25,2O,15"), &["row 2, column `100%`", "not a number"]);
    assert_refused(&grid("3M,25,0,15"), &["row 2, column `100%`", "above 0"]);
    assert_refused(&grid("3M,25,501,15"), &["row 2, column `100%`", "500%"]);
    assert_refused(&grid("3M,25,0.2,15"), &["row 2, column `100%`: `0.2` is a fraction"]);
    assert_refused(&grid("3X,25,20,15"), &["row 2", "`3X` is not an expiry"]);
    assert_refused(&grid("3M,25,20,5,15"), &["row 2", "5 cells"]);
    assert_refused(&grid("3M,25,15"), &["row 2", "3 cells"]);
    assert_refused(&grid("12M,23,21,18"), &["row 3, column `100%`", "second vol", "row 2"]);
    assert_refused("Tenor,90%,1OO%,110%\n3M,25,20,15\n", &["`1OO%` is not a strike"]);
    assert_refused("Tenor,90%,110%\n3M,2.5,1.5\n", &["points or fractions"]);
    assert_refused("3M,25,20,15\n1Y,23,20,18\n", &["no header"]);
    assert_refused("Last,99,101\nTenor,90,110\n3M,25,15\n", &["row 2", "`Tenor` is not an expiry"]);
    assert_refused(",90,110\n91,25,15\n", &["down or across"]);
}
