//! Bytes to text, whatever the encoding and the line ends.

use encoding_rs::{EUC_KR, Encoding, GBK, SHIFT_JIS, UTF_16BE, UTF_16LE, WINDOWS_1251, WINDOWS_1252};
use payoffd_base::error::Result;

use super::file::not_a_table;
use super::refuse;

/// Code pages carry no mark, so each is known by words that its tables hold. Digits read the same in all of them.
const CODE_PAGES: [(&Encoding, &[&str]); 4] = [
    (SHIFT_JIS, &["日付", "終値", "年", "円"]),
    (GBK, &["日期", "收盘"]),
    (EUC_KR, &["날짜", "일자", "종가"]),
    (WINDOWS_1251, &["Дата"]),
];

/// The text, with `\n` for every line end, and the name of its encoding.
pub fn decode(bytes: &[u8]) -> Result<(String, &'static str)> {
    let (text, encoding) = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [_, 0, 0, 0, ..] => (utf32(bytes, u32::from_le_bytes), "UTF-32LE"),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, _, ..] => (utf32(bytes, u32::from_be_bytes), "UTF-32BE"),
        _ => match utf16(bytes) {
            Some(encoding) => (strictly(encoding, bytes), encoding.name()),
            None => narrow(bytes),
        },
    };
    let text = text.ok_or_else(|| {
        refuse(format!("the file starts as {encoding} text, but is damaged or cut short")).help("save it again")
    })?;
    // DOS tools end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    if text.contains('\0') {
        return Err(not_a_table("binary data, or text in more than one encoding"));
    }
    Ok((text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"), encoding))
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Option<String> {
    let (units, []) = bytes.as_chunks() else { return None };
    units.iter().map(|bytes| char::from_u32(unit(*bytes))).collect()
}

/// Without a byte-order mark, UTF-16 shows in the zero bytes of its digits.
fn utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let sample = &bytes[..bytes.len().min(4096)];
    let is_often_zero = |half: usize| {
        let units = sample.as_chunks::<2>().0.iter();
        6 * units.filter(|unit| unit[half] == 0 && unit[1 - half] != 0).count() > sample.len()
    };
    match bytes {
        [0xff, 0xfe, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] => Some(UTF_16BE),
        _ if is_often_zero(1) => Some(UTF_16LE),
        _ => is_often_zero(0).then_some(UTF_16BE),
    }
}

fn narrow(bytes: &[u8]) -> (Option<String>, &'static str) {
    if let Ok(text) = str::from_utf8(bytes) {
        return (Some(text.to_owned()), "UTF-8");
    }
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    let known = CODE_PAGES.iter().find_map(|(encoding, words)| {
        let text = strictly(encoding, bytes).filter(|text| words.iter().any(|word| text.contains(word)))?;
        Some((Some(text), encoding.name()))
    });
    known.unwrap_or_else(|| (strictly(WINDOWS_1252, bytes), WINDOWS_1252.name()))
}

fn strictly(encoding: &'static Encoding, bytes: &[u8]) -> Option<String> {
    encoding.decode_without_bom_handling_and_without_replacement(bytes).map(String::from)
}
