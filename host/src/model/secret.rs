//! Telling secrets from other text, and taking them out of it.

use std::borrow::Cow;

/// Query parameters and variables whose names hold one of these carry a secret.
const SECRET_WORDS: [&str; 8] = [
    "token",
    "secret",
    "passw",
    "credential",
    "signature",
    "auth",
    "apikey",
    "api_key",
];
const HIDDEN: &str = "hidden";

pub fn is_secret_name(name: &str) -> bool {
    let name = name.to_ascii_lowercase().replace("author", "");
    SECRET_WORDS.iter().any(|word| name.contains(word))
        || ["key", "sig", "jwt"].contains(&name.as_str())
        || name.ends_with("_key")
}

/// The text, with the credentials of every URL in it taken out.
pub fn hide(text: &str) -> Cow<'_, str> {
    if !text.contains("://") {
        return text.into();
    }
    let mut shown = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(at) = rest.find("://") {
        let (before, after) = rest.split_at(at + "://".len());
        let end = after
            .find(|c: char| c.is_whitespace() || "\"<>`".contains(c))
            .unwrap_or(after.len());
        shown.push_str(before);
        // The rest of the word is looked at again, since it may be a list of URLs.
        let end = after[..end].find("://").map_or(end, |next| next);
        shown.push_str(&hide_in_query(without_user(
            &after[..end],
            before.ends_with("ssh://"),
        )));
        rest = &after[end..];
    }
    (shown + rest).into()
}

/// What comes before the `@` of an address that has lost its `scheme://`.
pub fn user_info(address: &str) -> Option<&str> {
    let authority = address.split('/').next()?;
    if let Some((user_info, _)) = authority.rsplit_once('@') {
        return Some(user_info);
    }
    // A password with a slash in it makes a URL invalid, and is a password all the same.
    let (_, port) = authority.split_once(':')?;
    let is_port = port
        .bytes()
        .take_while(|byte| !b"?#',)".contains(byte))
        .all(|byte| byte.is_ascii_digit());
    let (user_info, _) = address.rsplit_once('@')?;
    (!is_port && !authority.starts_with('[')).then_some(user_info)
}

/// A lone name is a token to a web server, but only an account's name to SSH.
fn without_user(address: &str, is_ssh: bool) -> &str {
    match user_info(address) {
        Some(user_info) if !is_ssh || user_info.contains(':') => &address[user_info.len() + 1..],
        _ => address,
    }
}

fn hide_in_query(address: &str) -> Cow<'_, str> {
    let Some((path, query)) = address.split_once('?') else {
        return address.into();
    };
    let (query, fragment) = query.split_at(query.find(['#', '\'']).unwrap_or(query.len()));
    let parameters: Vec<Cow<str>> = query
        .split('&')
        .map(|parameter| match parameter.split_once('=') {
            Some((name, _)) if is_secret_name(name) => format!("{name}={HIDDEN}").into(),
            _ => parameter.into(),
        })
        .collect();
    format!("{path}?{}{fragment}", parameters.join("&")).into()
}

/// Whether a file is a minisign secret key, with a password or without.
pub fn is_signing_key(content: &[u8]) -> bool {
    // Both start with the algorithm `Ed`. A public key has 56 characters, and a secret one 212.
    let is_key = |line: &str| line.starts_with("RW") && line.trim_end().len() == 212;
    let text = super::text::decode(content);
    text.starts_with("untrusted comment:") && text.lines().nth(1).is_some_and(is_key)
}

/// Whether a file of this name holds nothing but logins.
pub fn is_login_file(name: &str) -> bool {
    [".netrc", "_netrc", ".git-credentials", ".pypirc"].contains(&name)
}

/// Whether git may have written a URL or a header into the file at this path of a checkout.
pub fn is_git_setting(path: &str) -> bool {
    let mut parts = path.split('/').skip_while(|part| *part != ".git").skip(1);
    let is_setting =
        ["config", "config.worktree", "FETCH_HEAD"].contains(&super::action::file_name(path));
    parts.any(|part| is_setting || part == "logs")
}

/// One of git's own files, without the credentials that clones and CI systems leave there.
pub fn hide_in_git_setting(text: &str) -> String {
    let is_login = |line: &&str| {
        let key = line.split_once('=').map_or("", |(key, _)| key.trim());
        ["extraheader", "helper"]
            .iter()
            .any(|known| key.eq_ignore_ascii_case(known))
            || is_secret_name(key)
    };
    text.split_inclusive('\n')
        .filter(|line| !is_login(line))
        .map(hide)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn credentials_go_and_all_else_stays() {
        for (text, shown) in [
            ("https://me:word@host/a@b", "https://host/a@b"),
            (
                "get 'http://token@host:80/x' now",
                "get 'http://host:80/x' now",
            ),
            ("https://me:a@b@host", "https://host"),
            ("https://me:a/b@host/x", "https://host/x"),
            ("ssh://me:word@host/x", "ssh://host/x"),
            (
                "https://a:1@one/,https://b:2@two/",
                "https://one/,https://two/",
            ),
            (
                "https://host/f.tgz?ref=v1&private_token=abc#x",
                "https://host/f.tgz?ref=v1&private_token=hidden#x",
            ),
        ] {
            assert_eq!(hide(text), shown);
        }
        for plain in [
            "ssh://git@host/x",
            "git@host:x",
            "http://host:80/@scope/x",
            "http://[::1]/a@1",
            "://",
        ] {
            assert_eq!(hide(plain), plain);
        }
        crate::fuzz::mutated_texts(&["a https://u:p@h/p?token=1#f ssh://g@h"], |text| {
            drop(hide(text))
        });
    }
}
