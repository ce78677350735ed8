//! Reading `#define`s from a C header.

/// The values of `macros`, joined with dots. `None` unless each is defined and the whole starts
/// like a number.
pub fn joined_macros(header: &str, macros: &[&str]) -> Option<String> {
    let values = macros
        .iter()
        .map(|name| value_of(header, name, 0))
        .collect::<Option<Vec<_>>>()?;
    Some(values.join(".")).filter(|text| text.contains(|c: char| c.is_ascii_digit()))
}

fn value_of(header: &str, name: &str, depth: u8) -> Option<String> {
    let body = header.match_indices(name).find_map(|(at, _)| {
        let before = header[..at].rsplit('\n').next()?;
        let rest = &header[at + name.len()..];
        let is_define = before.trim().strip_prefix('#')?.trim_start() == "define";
        (is_define && before.ends_with([' ', '\t']) && rest.starts_with([' ', '\t']))
            .then_some(rest)
    })?;
    let line = body
        .trim_start_matches([' ', '\t'])
        .trim_start_matches("\\\n")
        .lines()
        .next()?
        .trim();
    if let Some(quoted) = line.trim_start_matches('(').strip_prefix('"') {
        return Some(quoted.split('"').next()?.trim().to_owned());
    }
    let word = line.split('/').next()?.trim().trim_matches(['(', ')', ' ']);
    if !word
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || b"._".contains(&byte))
    {
        return None;
    }
    if word.starts_with(|c: char| c.is_ascii_digit()) {
        return Some(word.trim_end_matches(['u', 'U', 'l', 'L']).to_owned());
    }
    (depth < 4 && !word.is_empty()).then(|| value_of(header, word, depth + 1))?
}

#[cfg(test)]
mod tests {
    use super::joined_macros;

    #[test]
    fn reads_macros_as_headers_write_them() {
        let header = "/* V_STR is it */\n#  define V_STR \"3.1.0\" /* x */\n#define V_MAJOR_X 9\n#define V_MAJOR\t(2)\n\
                      #define V_MINOR 6U // six\n#define ALIAS V_STR\n#define SUM (V_MAJOR * 100)\n#define LOOP LOOP\n";
        assert_eq!(joined_macros(header, &["V_STR"]).unwrap(), "3.1.0");
        assert_eq!(
            joined_macros(header, &["V_MAJOR", "V_MINOR"]).unwrap(),
            "2.6"
        );
        assert_eq!(joined_macros(header, &["ALIAS"]).unwrap(), "3.1.0");
        for unknowable in ["SUM", "LOOP", "ABSENT"] {
            assert_eq!(joined_macros(header, &[unknowable]), None);
        }
    }

    #[test]
    fn any_header_can_be_read() {
        let samples = ["#define A (B) /* c */\n# define B \\\n \"1.2\" // d\n"];
        crate::fuzz::mutated_texts(&samples, |text| {
            super::joined_macros(text, &["A", "B"]);
        });
    }
}
