//! The names in a monitor's EDID.

const HEADER: [u8; 8] = [0, 255, 255, 255, 255, 255, 255, 0];
const PRODUCT_NAME: u8 = 0xfc;

/// Where distributions keep the list of manufacturers.
const MANUFACTURERS: &str = "/usr/share/hwdata/pnp.ids";

/// A monitor's make and model.
#[derive(Debug, PartialEq, Eq)]
pub struct Names {
    pub make: String,
    pub model: String,
}

impl Names {
    /// The make is spelled out if the system knows its three letters.
    pub fn read(edid: &[u8]) -> Option<Self> {
        Self::parse(edid, &std::fs::read_to_string(MANUFACTURERS).unwrap_or_default())
    }

    fn parse(edid: &[u8], manufacturers: &str) -> Option<Self> {
        let block = edid.first_chunk::<128>().filter(|block| block.starts_with(&HEADER))?;
        let packed = u16::from_be_bytes([block[8], block[9]]);
        let letter = |shift: u16| char::from(b'@' + (packed >> shift & 31) as u8);
        let letters = String::from_iter([10, 5, 0].map(letter));
        let spelled = manufacturers.lines().find_map(|line| line.strip_prefix(&letters));
        let name = (block[54..126].chunks_exact(18))
            .find_map(|descriptor| descriptor.strip_prefix(&[0, 0, 0, PRODUCT_NAME, 0]))
            .map(printable)
            .filter(|name| !name.is_empty());
        let product_code = u16::from_le_bytes([block[10], block[11]]);
        Some(Self {
            make: spelled.unwrap_or(&letters).trim().to_owned(),
            model: name.unwrap_or_else(|| format!("0x{product_code:04X}")),
        })
    }
}

fn printable(bytes: &[u8]) -> String {
    let line = bytes.iter().take_while(|&&byte| byte != b'\n');
    let text = line.filter(|byte| (b' '..=b'~').contains(byte)).map(|&byte| char::from(byte));
    text.collect::<String>().trim().to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn dell(name: Option<&[u8; 13]>) -> [u8; 128] {
        let mut edid = [0; 128];
        edid[..8].copy_from_slice(&HEADER);
        edid[8..12].copy_from_slice(&[0x10, 0xac, 0xb1, 0xa0]);
        if let Some(name) = name {
            edid[93] = PRODUCT_NAME;
            edid[95..108].copy_from_slice(name);
        }
        edid
    }

    fn names(make: &str, model: &str) -> Option<Names> {
        Some(Names { make: make.to_owned(), model: model.to_owned() })
    }

    #[test]
    fn names_are_spelled_out_where_they_can_be() {
        let list = "DEC\tDigital\nDEL\tDell Inc.\n";
        assert_eq!(Names::parse(&dell(Some(b"U2415\n       ")), list), names("Dell Inc.", "U2415"));
        assert_eq!(Names::parse(&dell(None), ""), names("DEL", "0xA0B1"));
    }

    #[test]
    fn a_broken_edid_gives_no_control_characters() {
        assert_eq!(Names::parse(&dell(Some(b"\x1b[2J\0\xffab\n    ")), ""), names("DEL", "[2Jab"));
        assert_eq!(Names::parse(&dell(None)[..100], ""), None);
        assert_eq!(Names::parse(&[7; 128], ""), None);
    }
}
