//! Small projects and packages.

use super::World;

pub fn script(says: &str) -> String {
    format!("#!/bin/sh\necho '{says}'\n")
}

pub fn link(path: &str, target: &str, attributes: &str) -> String {
    format!(
        "[[link]]\npath = '{path}'\ntarget = '{target}'\n{}\n",
        attributes.replace("; ", "\n")
    )
}

pub const HELLO_C: &str = "#include <stdio.h>\nint main(void) { puts(\"hello\"); }\n";

/// A build backend that needs nothing from a registry. The wheel has a command and a manual page.
const BACKEND: &str = r#"
import zipfile
def build_wheel(directory, config_settings=None, metadata_directory=None):
    files = {
        "tool.py": "def main():\n    print('from python')\n",
        "tool-1.0.data/data/share/man/man1/tool.1": "page",
        "tool-1.0.dist-info/METADATA": "Metadata-Version: 2.1\nName: tool\nVersion: 1.0\n",
        "tool-1.0.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        "tool-1.0.dist-info/entry_points.txt": "[console_scripts]\ntool = tool:main\n",
    }
    files["tool-1.0.dist-info/RECORD"] = "".join(name + ",,\n" for name in files)
    with zipfile.ZipFile(directory + "/tool-1.0-py3-none-any.whl", "w") as wheel:
        for name, text in files.items():
            wheel.writestr(name, text)
    return "tool-1.0-py3-none-any.whl"
"#;

const FLAKE: &str = r#"{
  outputs = { self }: {
    packages.ARCH-linux.default = derivation {
      name = "tool-1.0";
      system = "ARCH-linux";
      builder = "/bin/sh";
      args = [ "-c" "/bin/mkdir -p $out/bin; /bin/cp ${./tool.sh} $out/bin/tool" ];
    };
  };
}"#;

impl World {
    /// A ready-made package in the folder `NAME-VERSION`. `more` follows its `[package]` keys.
    pub fn payload(&self, name: &str, version: &str, more: &str, files: &[(&str, &str)]) -> String {
        let folder = format!("{name}-{version}");
        let payload = if files.is_empty() { "false" } else { "'files'" };
        self.write(
            format!("{folder}/sinew.toml"),
            format!("[package]\nname = '{name}'\nversion = '{version}'\narch = 'any'\npayload = {payload}\n{more}\n"),
        );
        self.files(&format!("{folder}/files"), files);
        format!("./{folder}")
    }

    /// A package with one command, named like it, that prints its name and version.
    pub fn tool(&self, name: &str, version: &str, more: &str) -> String {
        self.payload(
            name,
            version,
            more,
            &[(
                &format!("bin/{name}"),
                &script(&format!("{name} {version}")),
            )],
        )
    }

    /// A project whose install rule runs `steps` with the prefix in `$P`.
    pub fn scripted(&self, folder: &str, steps: &str) -> &Self {
        self.files(
            folder,
            &[
                ("Makefile", "install:\n\tP='$(PREFIX)' sh -e ./steps\n"),
                ("steps", steps),
            ],
        )
    }

    /// A Rust program that prints `works`.
    pub fn cargo_project(&self, folder: &str) -> &Self {
        let manifest = "[package]\nname = 'tool'\nversion = '1.0.0'\nedition = '2021'\n";
        self.files(
            folder,
            &[
                ("Cargo.toml", manifest),
                ("src/main.rs", "fn main() { println!(\"works\") }"),
            ],
        )
    }

    pub fn python_project(&self, folder: &str) -> &Self {
        let pyproject = "[build-system]\nrequires = []\nbuild-backend = 'backend'\nbackend-path = ['.']\n[project]\nname = 'tool'\nversion = '1.0'\n";
        self.files(
            folder,
            &[("pyproject.toml", pyproject), ("backend.py", BACKEND)],
        )
    }

    pub fn flake(&self, folder: &str) -> &Self {
        self.files(
            folder,
            &[
                ("flake.nix", &FLAKE.replace("ARCH", std::env::consts::ARCH)),
                ("tool.sh", &script("from nix")),
            ],
        )
    }

    pub fn debian_packaging(&self, folder: &str) -> &Self {
        let control = "Source: tool\nMaintainer: Packager <packager@example.org>\nRules-Requires-Root: no\nBuild-Depends: debhelper-compat (= 13)\n\n\
                       Package: tool\nArchitecture: all\nDescription: a tool\n";
        let changelog = "tool (1.0-1) unstable; urgency=low\n\n  * First.\n\n -- Packager <packager@example.org>  Mon, 01 Jan 2024 00:00:00 +0000\n";
        let rules = "#!/usr/bin/make -f\n%:\n\tdh $@\noverride_dh_auto_clean override_dh_auto_build override_dh_auto_test override_dh_auto_install:\n";
        let files = [
            ("control", control),
            ("changelog", changelog),
            ("rules", rules),
            ("install", "debian/bin/tool usr/bin\n"),
            ("bin/tool", &script("from debian")),
        ];
        self.files(&format!("{folder}/debian"), &files)
    }

    /// A shared library that defines `int f(void)`.
    pub fn library(&self, path: &str, soname: &str, flags: &str) -> &Self {
        self.sh(&format!("mkdir -p $(dirname {path}); echo 'int f(void) {{ return 0; }}' | cc -shared -fPIC -nostdlib -xc - -Wl,-soname,{soname} {flags} -o {path}"));
        self
    }

    /// Version `version` of libanswer, and a program that prints which version it runs with.
    pub fn library_project(&self, version: &str, more: &str) -> String {
        let makefile = "install:\n\tcc -shared -fPIC -Wl,-soname,libanswer.so.1 answer.c -o $(DESTDIR)$(PREFIX)/lib/libanswer.so.1\n\
                        \tln -s libanswer.so.1 $(DESTDIR)$(PREFIX)/lib/libanswer.so\n\tcp answer.h $(DESTDIR)$(PREFIX)/include/\n";
        let source = format!("const char *answer(void) {{ return \"{version}\"; }}\n");
        let project = format!("[package]\nname = 'answer'\nversion = '{version}'\n{more}\n");
        self.files(
            &format!("answer-{version}"),
            &[
                ("Makefile", makefile),
                ("answer.c", &source),
                ("answer.h", "const char *answer(void);\n"),
                ("sinew.toml", &project),
            ],
        );
        format!("./answer-{version}")
    }

    pub fn program_project(&self, name: &str, requires: &str) -> String {
        let makefile = format!(
            "LDFLAGS = -O1\ninstall:\n\tcc $(LDFLAGS) main.c -lanswer -o $(DESTDIR)$(PREFIX)/bin/{name}\n"
        );
        let source =
            "#include <stdio.h>\n#include <answer.h>\nint main(void) { puts(answer()); }\n";
        self.files(
            name,
            &[
                ("Makefile", &makefile),
                ("main.c", source),
                (
                    "sinew.toml",
                    &format!("[package]\nversion = '1'\nrequires = [{requires}]\n"),
                ),
            ],
        );
        format!("./{name}")
    }

    /// Packs sources into the folder `repo` with the key `key`, which is made if need be, and
    /// indexes it.
    pub fn publish(&self, sources: &[String]) {
        if !self.path("key").exists() {
            self.ok("key new key --no-password");
        }
        sources
            .iter()
            .for_each(|source| drop(self.ok(&format!("pack {source} --key key -o repo"))));
        self.ok("repo index repo --key key");
    }

    /// As [`Self::publish`], and then uses that repository.
    pub fn offer(&self, sources: &[String]) {
        self.publish(sources);
        self.ok("repo add main repo --key key.pub");
    }
}
