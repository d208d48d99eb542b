//! JSON as people and their tools save it.

use anyhow::{Context, ensure};

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark.
pub fn decode(bytes: &[u8]) -> anyhow::Result<String> {
    // JSON starts with an ASCII character, so a zero byte gives the order away.
    let unit: fn([u8; 2]) -> u16 = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => u16::from_be_bytes,
        _ => return Ok(unmarked(str::from_utf8(bytes).context("it is neither UTF-8 nor UTF-16")?)),
    };
    let (pairs, rest) = bytes.as_chunks();
    ensure!(rest.is_empty(), "it ends in the middle of a UTF-16 character");
    let units: Vec<_> = pairs.iter().map(|&pair| unit(pair)).collect();
    Ok(unmarked(&String::from_utf16(&units).context("it is not valid UTF-16")?))
}

fn unmarked(text: &str) -> String {
    text.trim_start_matches('\u{feff}').to_owned()
}

/// Python writes `NaN` and `Infinity`, which are not JSON. As numbers that are too large, they get
/// as far as the key that can be blamed for them.
pub fn with_numeric_infinities(text: &str) -> String {
    let (mut result, mut rest) = (String::with_capacity(text.len()), text);
    while !rest.is_empty() {
        let (outside, quoted) = rest.split_at(rest.find('"').unwrap_or(rest.len()));
        let mut is_escaped = false;
        let closes = |&(_, letter): &(usize, char)| {
            let is_plain = !is_escaped;
            is_escaped = is_plain && letter == '\\';
            is_plain && letter == '"'
        };
        let end = quoted.char_indices().skip(1).find(closes).map_or(quoted.len(), |(at, _)| at + 1);
        result += &outside.replace("NaN", "1e999").replace("Infinity", "1e999");
        result += &quoted[..end];
        rest = &quoted[end..];
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "[\r\n\"é🙂\"]\r\n";
        for marked in [text.to_owned(), format!("\u{feff}{text}")] {
            let utf16 = |order: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(order).collect();
            for bytes in
                [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), marked.clone().into_bytes()]
            {
                assert_eq!(decode(&bytes).unwrap(), text);
            }
        }
    }

    #[test]
    fn broken_text_is_refused() {
        for bytes in [&b"[\xe9]"[..], b"\xff\xfe[", b"\xff\xfe\x00\xd8"] {
            assert!(decode(bytes).unwrap_err().to_string().contains("UTF-16"));
        }
    }

    #[test]
    fn strings_keep_their_infinities() {
        let changed = with_numeric_infinities(r#"["a\"NaN\\", NaN, -Infinity, "Infinity"#);
        assert_eq!(changed, r#"["a\"NaN\\", 1e999, -1e999, "Infinity"#);
    }
}
