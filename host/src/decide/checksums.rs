//! Finding a file's hash among the other files of its release.

use crate::model::{action, text};

const OF_ONE_FILE: [&str; 4] = [".sha256", ".sha256sum", ".sha256.txt", ".sum"];
const NOT_A_LIST: [&str; 10] = [
    ".sig", ".asc", ".pem", ".minisig", ".bundle", ".json", ".cert", ".bsd", "md5", "512",
];

pub struct ChecksumFile {
    /// Its place among the release's files.
    pub at: usize,
    /// Whether it is about that one file, and so need not name it.
    pub is_own: bool,
}

/// Those that may have the hash of `wanted`, the likeliest first.
pub fn files_for(files: &[&str], wanted: &str) -> Vec<ChecksumFile> {
    let wanted = wanted.to_ascii_lowercase();
    let mut found = Vec::new();
    for (at, file) in files
        .iter()
        .map(|file| file.to_ascii_lowercase())
        .enumerate()
    {
        let is_own = file
            .strip_prefix(&wanted)
            .is_some_and(|ending| OF_ONE_FILE.contains(&ending));
        let stem = OF_ONE_FILE
            .iter()
            .find_map(|ending| file.strip_suffix(ending));
        let is_of_archive = stem.is_some_and(|stem| wanted.starts_with(&format!("{stem}.")));
        let is_list = ["checksum", "sha256sum", "shasums", "sha256.txt"]
            .iter()
            .any(|word| file.contains(word))
            && stem.is_none_or(|stem| !files.iter().any(|other| other.eq_ignore_ascii_case(stem)))
            && !NOT_A_LIST
                .iter()
                .any(|ending| file.trim_end_matches(".txt").ends_with(ending));
        if is_own || is_of_archive || (is_list && file != wanted) {
            let shared = file
                .split(['-', '_', '.'])
                .filter(|word| wanted.contains(word))
                .count();
            found.push((
                !is_own,
                std::cmp::Reverse(shared),
                ChecksumFile { at, is_own },
            ));
        }
    }
    found.sort_by_key(|(is_other, shared, _)| (*is_other, *shared));
    found.into_iter().map(|(.., file)| file).collect()
}

/// The SHA-256 that a list gives a file, in the form of `sha256sum` or of BSD's `sha256`.
pub fn hash_in(list: &str, wanted: &str, is_own: bool) -> Option<String> {
    let on_line = |line: &str, needs_name: bool| {
        let words: Vec<&str> = line.split([' ', '\t', '*', '(', ')', ':', '=']).collect();
        let is_named = words.iter().any(|word| action::file_name(word) == wanted);
        // Some lists have a column for each of many algorithms.
        let hashes: Vec<String> = words
            .iter()
            .map(|word| word.to_ascii_lowercase())
            .filter(|word| text::is_sha256(word))
            .collect();
        <[String; 1]>::try_from(hashes)
            .ok()
            .filter(|_| is_named || !needs_name)
            .map(|[hash]| hash)
    };
    let find = |needs_name| list.lines().find_map(|line| on_line(line, needs_name));
    find(true).or_else(|| find(false).filter(|_| is_own))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hash_is_found_in_each_usual_form() {
        let [one, two] = ["a", "B"].map(|digit| digit.repeat(64));
        for list in [
            format!("{one}  t.tgz.sbom\n{two} *./dist/t.tgz\r\n"),
            format!("SHA256 (t.tgz) = {two}"),
        ] {
            assert_eq!(hash_in(&list, "t.tgz", false), Some("b".repeat(64)));
        }
        assert_eq!(hash_in(&one, "t.tgz", true), Some(one.clone()));
        assert_eq!(hash_in(&one, "t.tgz", false), None);

        let files = [
            "t.tgz",
            "checksums.txt.sig",
            "checksums.txt",
            "u.tgz",
            "u.tgz.sha256sum",
            "t.tgz.sha256",
            "t.sha512",
        ];
        let found: Vec<&str> = files_for(&files, "t.tgz")
            .iter()
            .map(|file| files[file.at])
            .collect();
        assert_eq!(found, ["t.tgz.sha256", "checksums.txt"]);
    }

    #[test]
    fn any_list_gives_a_whole_hash_or_none() {
        let list = format!("{0} *a.tgz\nSHA256 (a.tgz) = {0}", "ab".repeat(32));
        crate::fuzz::mutated_texts(&[&list], |text| {
            assert!(super::hash_in(text, "a.tgz", false).is_none_or(|hash| hash.len() == 64));
        });
    }
}
