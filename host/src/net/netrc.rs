//! Logins from a `.netrc` file.

use crate::model::location::Login;

/// The words of the file. One in double quotes may hold spaces and escapes.
fn words(text: &str) -> Vec<String> {
    let mut words = Vec::new();
    let mut is_in_macro = false;
    for line in text.lines().map(str::trim) {
        is_in_macro = !line.is_empty() && (is_in_macro || line.starts_with("macdef"));
        if is_in_macro || line.starts_with('#') {
            continue;
        }
        let mut characters = line.chars();
        while let Some(first) = characters.by_ref().find(|c| !c.is_whitespace()) {
            let mut word = String::new();
            if first == '"' {
                while let Some(next) = characters.next().filter(|&c| c != '"') {
                    word.extend(if next == '\\' {
                        characters.next()
                    } else {
                        Some(next)
                    });
                }
            } else {
                word.push(first);
                word.extend(characters.by_ref().take_while(|c| !c.is_whitespace()));
            }
            words.push(word);
        }
    }
    words
}

/// Only an entry that names the host counts: a `default` one would go to every server.
pub fn login_for(text: &str, host: &str) -> Option<Login> {
    let mut words = words(text).into_iter();
    let mut login: Option<Login> = None;
    while let Some(key) = words.next() {
        if login.is_some() && ["machine", "default"].contains(&key.as_str()) {
            break;
        }
        if key == "default" {
            continue;
        }
        let value = words.next().unwrap_or_default();
        match (key.as_str(), &mut login) {
            ("machine", None) if value.eq_ignore_ascii_case(host) => login = Some(Login::default()),
            ("login", Some(login)) => login.user = value,
            ("password", Some(login)) => login.password = value,
            _ => {}
        }
    }
    login
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_the_hosts_own_entry_counts() {
        let text = "# machine b login no\nmacdef x\nmachine b login no\n\nmachine a login me password b\nmachine B\n login you\n password \"a \\\"b\"\ndefault login all password x\n";
        let login =
            |host| super::login_for(text, host).map(|login| [login.user, login.password].join("/"));
        assert_eq!(login("a").unwrap(), "me/b");
        assert_eq!(login("b").unwrap(), "you/a \"b");
        assert_eq!(login("c"), None);
    }

    #[test]
    fn any_text_can_be_read() {
        let samples = ["machine h login u password \"a\\\"b\"\nmacdef x\ny\n\ndefault login d"];
        crate::fuzz::mutated_texts(&samples, |text| {
            super::login_for(text, "h");
        });
    }
}
