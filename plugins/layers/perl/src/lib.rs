//! The Perl layer. It fetches nothing: the modules that a distribution needs must be here.

use layer_common::{MAKE_INSTALL, assigned, literal, matching, text_of};
use sinew_sdk::layer::{BuildPlan, CapabilitySet, Command, Context, Layer, Need, Support};
use sinew_sdk::{Result, files};

/// A Makefile.PL can overrule INSTALL_BASE, but not what make is told.
const PLACES: [(&str, &str); 7] = [
    ("INSTALLSITELIB", "lib/perl5"),
    ("INSTALLSITEARCH", "lib/perl5"),
    ("INSTALLARCHLIB", "lib/perl5"),
    ("INSTALLSITEBIN", "bin"),
    ("INSTALLSITESCRIPT", "bin"),
    ("INSTALLSITEMAN1DIR", "share/man/man1"),
    ("INSTALLSITEMAN3DIR", "share/man/man3"),
];

pub struct Perl;

/// Module::Build is no part of Perl, so a Makefile.PL comes first unless it only calls that.
fn build_file() -> &'static str {
    let own =
        files::read_text("Makefile.PL").is_ok_and(|text| !text.contains("Module::Build::Compat"));
    if own || !files::is_file("Build.PL") {
        "Makefile.PL"
    } else {
        "Build.PL"
    }
}

fn first_of<'t>(text: &'t str, keys: &[&str]) -> Option<&'t str> {
    keys.iter().find_map(|key| assigned(text, key))
}

impl Layer for Perl {
    fn supports() -> Result<Support> {
        let text = files::read_text(build_file())?;
        let module = first_of(&text, &["NAME", "module_name"]);
        let name = first_of(&text, &["DISTNAME", "dist_name"])
            .or(module)
            .map(|name| name.replace("::", "-"));
        let main_file = first_of(&text, &["VERSION_FROM", "dist_version_from"])
            .map(str::to_owned)
            .or(module.map(|module| format!("lib/{}.pm", module.replace("::", "/"))));
        let main_text = main_file
            .and_then(|file| text_of(&file).ok()?)
            .unwrap_or_default();
        let version =
            first_of(&text, &["VERSION", "dist_version"]).or(assigned(&main_text, "VERSION"));
        Ok(Support::project(
            name.as_deref().and_then(literal),
            version.and_then(literal),
        ))
    }

    fn capabilities() -> Result<CapabilitySet> {
        Ok(CapabilitySet::offering("perl-install").guaranteeing(MAKE_INSTALL))
    }

    fn plan(context: &Context) -> Result<BuildPlan> {
        let has_c = ["*.xs", "lib/*.xs", "lib/*/*.xs"]
            .iter()
            .any(|pattern| !matching(pattern).is_empty());
        // A module in C is built for one series of Perl.
        let mut needs = vec![Need::interpreter("perl", "perl", if has_c { 2 } else { 0 })];
        needs.extend(has_c.then(|| Need::guess("cc")));
        let prefix = &context.prefix;
        let perl = |title| {
            Command::new(title, "perl")
                .env("PERL_MM_USE_DEFAULT", "1")
                .env("PERL_USE_UNSAFE_INC", "1")
        };
        let places = PLACES.map(|(variable, folder)| format!("{variable}={prefix}/{folder}"));
        let plan = BuildPlan::new().plain_paths().needs(needs);
        let plan = if build_file() == "Build.PL" {
            plan.needs([Need::guess("perl:Module::Build")])
                .run(
                    perl("configuring")
                        .args(["Build.PL", "--install_base", prefix])
                        .args(&context.options),
                )
                .run(perl("building").args(["Build"]))
                .run(perl("installing").args(["Build", "install"]))
        } else {
            plan.needs([Need::build("cmd:make")])
                .run(
                    perl("configuring")
                        .args(["Makefile.PL", &format!("INSTALL_BASE={prefix}")])
                        .args(&context.options),
                )
                .run(Command::new("building", "make"))
                .run(
                    Command::new("installing", "make")
                        .args(["install", "INSTALLDIRS=site", "DESTDIR="])
                        .args(places),
                )
        };
        let finish = perl("checking its commands").args([
            &format!("{}/finish.pl", context.scratch),
            prefix,
            &context.report,
        ]);
        Ok(plan
            .write("finish.pl", include_str!("finish.pl"))
            .run(finish))
    }
}

sinew_sdk::export_layer!(Perl);
