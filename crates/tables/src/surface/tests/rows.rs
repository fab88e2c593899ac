//! A row for each vol, and the spellings of expiries.

use super::*;

#[test]
fn columns_are_found_by_name() {
    for file in [
        "expiry,strike,iv\n3M,90,0.2566\n3M,110,0.1553\n1Y,90,0.2311\n1Y,110,0.1772\n1Y,120,\n1Y,110,0.1772\n",
        "Vol;Implied Vol (%);K;Tenor;Delta\n7;25,66;90;3M;1\n7;15,53;110;3M;1\n7;23,11;90;1Y;1\n7;17,72;110;1Y;1\n",
        "Expiry: 3M\nStrike,Vol\n90,25.66\n110,15.53\nExpiry: 1Y\nStrike,Vol\n90,23.11\n110,17.72\n",
    ] {
        assert_read(file, BY_STRIKE);
    }
    assert_read(
        r#"[{"expirationDate": "2027-04-05", "moneyness": 0.9, "impliedVolatility": 0.25}]"#,
        "2027-04-05 x0.9=0.25",
    );
    assert_refused("expiry,strike,iv,implied vol\n3M,90,20,21\n", &["second column of vols"]);
    assert_refused("strike,iv\n90,20\n", &["row 2", "no expiry"]);
}

#[test]
fn only_the_labels_rows_are_read() {
    assert_read("ticker,expiry,strike,iv\nXYZ,3M,90,30\nABC,3M,90,25\n", "3M 90=0.25");
    assert_refused("ticker,expiry,strike,iv\nXYZ,3M,90,30\nDEF,3M,90,25\n", &["none of them is `ABC`"]);
}

#[test]
fn bare_expiries_need_a_unit_unless_they_can_only_be_days() {
    let file = |heading: &str, one: &str, other: &str| format!("{heading},strike,iv\n{one},90,25\n{other},90,23\n");
    assert_read(file("expiry", "30", "90"), "30d 90=0.25, 90d 90=0.23");
    assert_read(file("days", "1", "2"), "1d 90=0.25, 2d 90=0.23");
    assert_read(file("T (years)", "0.25", "2"), "91d 90=0.25, 730d 90=0.23");
    assert_read(file("expiry", "46482", "46756"), "2027-04-05 90=0.25, 2028-01-04 90=0.23");
    assert!(read(file("expiry", "46482", "46756")).warnings[0].contains("spreadsheet"));
    for [one, other] in [["0.25", "0.5"], ["1", "2"], ["6", "60"], ["2027", "2028"]] {
        assert_refused(&file("expiry", one, other), &["row 2", "days, months or years"]);
    }
    assert_refused(&file("days", "46482", "46756"), &["row 2", "too large"]);
    assert_refused(&file("expiry", "05/04/2027", "04/01/2028"), &["?day_first="]);
}
