//! glibc's `/etc/ld.so.cache`.

const OLD_MAGIC: &[u8] = b"ld.so-1.7.0\0";
const NEW_MAGIC: &[u8] = b"glibc-ld.so.cache1.1";

fn number(data: &[u8], at: usize) -> Option<usize> {
    Some(u32::from_ne_bytes(*data.get(at..)?.first_chunk()?) as usize)
}

/// The path of each library, in the cache's order. A damaged cache gives those that can be read.
pub fn paths(data: &[u8]) -> Vec<&str> {
    let old_count = number(data, OLD_MAGIC.len()).filter(|_| data.starts_with(OLD_MAGIC));
    let old_end = old_count.map_or(0, |count| count.saturating_mul(12).saturating_add(16));
    let after_old = data.get(old_end..).unwrap_or_default();
    let new = after_old
        .get(old_end % 8..)
        .filter(|rest| rest.starts_with(NEW_MAGIC));
    let (entries, entry_size, count, strings) = match new {
        Some(new) => (new.get(48..), 24, number(new, NEW_MAGIC.len()), new),
        None => (data.get(16..), 12, old_count, after_old),
    };
    let path = |entry: &[u8]| {
        std::ffi::CStr::from_bytes_until_nul(strings.get(number(entry, 8)?..)?)
            .ok()?
            .to_str()
            .ok()
    };
    let entries = entries
        .unwrap_or_default()
        .chunks_exact(entry_size)
        .take(count.unwrap_or(0));
    entries
        .filter_map(path)
        .filter(|path| path.starts_with('/'))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_both_formats_and_survives_damage() {
        let words = |numbers: &[u32]| {
            numbers
                .iter()
                .flat_map(|number| number.to_ne_bytes())
                .collect::<Vec<_>>()
        };
        let strings = b"libz.so.1\0/lib/libz.so.1\0";
        let new = [
            NEW_MAGIC,
            &words(&[1, 25, 0, 0, 0, 0, 0]),
            &words(&[771, 72, 82, 0, 0, 0]),
            strings,
        ]
        .concat();
        let old = [OLD_MAGIC, &words(&[1, 771, 0, 10]), strings].concat();
        let both = [OLD_MAGIC, &words(&[1, 771, 0, 10, 0]), &new].concat();
        for cache in [&new, &old, &both] {
            assert_eq!(paths(cache), ["/lib/libz.so.1"]);
        }
        crate::fuzz::mutations_of(&[&new, &old, &both], |bytes| drop(paths(bytes)));
    }
}
