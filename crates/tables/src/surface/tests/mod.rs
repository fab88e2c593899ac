//! Whole files in, quotes or a refusal out.

mod chains;
mod grids;
mod rows;

use payoffd_base::error::Code;

use super::*;

/// What most fixtures hold.
const BY_STRIKE: &str = "3M 90=0.2566, 3M 110=0.1553, 1Y 90=0.2311, 1Y 110=0.1772";
const BY_MONEYNESS: &str = "3M x0.9=0.2566, 3M x1.1=0.1553, 1Y x0.9=0.2311, 1Y x1.1=0.1772";

#[track_caller]
fn read(file: impl AsRef<[u8]>) -> SurfaceFile {
    let file = file.as_ref();
    read_surface(file, "ABC", Some(100.0), &SurfaceOptions::default())
        .unwrap_or_else(|error| panic!("{error}\n{}", String::from_utf8_lossy(file)))
}

fn shown(file: &SurfaceFile) -> Vec<String> {
    let when = |expiry: &Expiry| match expiry {
        Expiry::Days(days) => format!("{days}d"),
        Expiry::Period(period) => period.clone(),
        Expiry::Date(date) => date.to_string(),
    };
    let price = |price: Option<f64>| price.map_or("-".to_owned(), |price| price.to_string());
    match &file.quotes {
        SurfaceQuotes::Vols { axis, quotes } => {
            let mark = if *axis == Axis::Moneyness { "x" } else { "" };
            quotes.iter().map(|it| format!("{} {mark}{}={}", when(&it.expiry), it.strike, it.vol)).collect()
        }
        SurfaceQuotes::Chain(options) => {
            let show = |it: &OptionRow| {
                let kind = if it.is_call { 'C' } else { 'P' };
                format!("{} {kind}{}={}/{}", when(&it.expiry), it.strike, price(it.bid), price(it.ask))
            };
            options.iter().map(show).collect()
        }
    }
}

/// The order of the quotes does not count.
#[track_caller]
fn assert_read(file: impl AsRef<[u8]>, expected: &str) {
    let mut quotes = shown(&read(&file));
    let mut expected: Vec<&str> = expected.split(", ").collect();
    quotes.sort();
    expected.sort();
    assert_eq!(quotes, expected, "{}", String::from_utf8_lossy(file.as_ref()));
}

#[track_caller]
fn assert_refused(file: &str, mentions: &[&str]) {
    let error = read_surface(file.as_bytes(), "ABC", Some(100.0), &SurfaceOptions::default()).expect_err(file);
    assert_eq!(error.code, Code::InvalidFile);
    assert!(mentions.iter().all(|word| error.detail().contains(word)), "{mentions:?} in {}", error.detail());
}

#[test]
fn a_damaged_file_gives_sound_quotes_or_a_refusal() {
    let files = [
        "Vols é\nTenor;Fwd;90%;ATM\n3M;100;25,66;20\n1Y6M;101;-;19\n",
        "expiry,symbol,strike,iv\n2027-04-05,ABC270405C1,90,0.25\n91,ABC,110,0.2\n",
        "Expiry: 5 Apr 2027\nCalls,,,Puts\nBid,Ask,Strike,Bid,Ask\n11.4,11.5,90,1.3,1.4\n",
    ];
    for file in files.map(str::as_bytes) {
        for at in 0..file.len() {
            let changed = b"\0\n\",;.-%9e \xff".map(|byte| [&file[..at], &[byte], &file[at + 1..]].concat());
            for damaged in changed.iter().map(Vec::as_slice).chain([&file[..at], &file[at..]]) {
                match read_surface(damaged, "ABC", Some(100.0), &SurfaceOptions::default()).map(|it| it.quotes) {
                    Ok(SurfaceQuotes::Vols { quotes, .. }) => {
                        assert!(quotes.iter().all(|it| it.strike > 0.0 && it.vol > 0.0 && it.vol <= 5.0));
                    }
                    Ok(SurfaceQuotes::Chain(options)) => assert!(options.iter().all(|it| it.strike > 0.0)),
                    Err(error) => assert_eq!(error.code, Code::InvalidFile),
                }
            }
        }
    }
}
