//! Finds one wrong byte by a CRC-32.
//!
//! It is for the records that say what the rows are, and where. It is never used on values: bytes with worse damage can
//! look as if one were wrong, and only a record then fails to parse.

/// The generator of zlib's CRC, reflected.
const POLYNOMIAL: u32 = 0xEDB8_8320;

/// The chance of blaming the wrong byte grows with the length. Past this, only single bits are blamed.
const LONG_BYTES: usize = 64 << 10;

/// Whether `bytes` have this checksum now. They are changed if one wrong byte explains that they had not.
pub fn mend(bytes: &mut [u8], sum: u32) -> bool {
    let mut difference = crc32fast::hash(bytes) ^ sum;
    // The checksum itself may have the wrong byte.
    if difference.to_le_bytes().iter().filter(|&&byte| byte != 0).count() <= 1 {
        return true;
    }
    let is_long = bytes.len() > LONG_BYTES;
    // A CRC is linear, so running the difference backwards leads to the error that began it.
    for byte in bytes.iter_mut().rev() {
        for _ in 0..8 {
            difference = if difference >> 31 == 1 { (difference ^ POLYNOMIAL) << 1 | 1 } else { difference << 1 };
        }
        if let Some(error) = u8::try_from(difference).ok().filter(|error| !is_long || error.is_power_of_two()) {
            *byte ^= error;
            return true;
        }
    }
    false
}

/// The same, for bytes that end in their checksum.
pub fn mend_summed(bytes: &mut [u8]) -> bool {
    let Some((body, sum)) = bytes.split_last_chunk_mut::<4>() else { return false };
    let is_mended = mend(body, u32::from_le_bytes(*sum));
    if is_mended {
        *sum = crc32fast::hash(body).to_le_bytes();
    }
    is_mended
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_one_byte_is_mended_and_two_are_not() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut whole: Vec<u8> = (0..300).map(|_| rng.u8(..)).collect();
        whole.extend(crc32fast::hash(&whole).to_le_bytes());
        for at in 0..whole.len() {
            let mut bytes = whole.clone();
            bytes[at] ^= rng.u8(1..);
            let mut worse = bytes.clone();
            assert!(mend_summed(&mut bytes) && bytes == whole, "{at}");
            worse[(at + 7) % whole.len()] ^= rng.u8(1..);
            assert!(!mend_summed(&mut worse), "{at}");
        }
    }
}
