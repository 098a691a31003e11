//! The manual's own examples.
#![cfg(target_os = "linux")]

use std::path::Path;

use crate::program::{Folder, Ran};

/// The README, then the pages in the order in which it lists them.
fn pages() -> Vec<(String, String)> {
    let read = |name: &str| {
        (
            name.to_owned(),
            std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(name)).expect(name),
        )
    };
    let readme = read("README.md");
    let listed = readme
        .1
        .split("## Manual")
        .last()
        .unwrap()
        .split(['(', ')'])
        .filter(|link| link.starts_with("docs/"));
    [readme.clone()]
        .into_iter()
        .chain(listed.map(read))
        .collect()
}

fn blocks<'a>(page: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    page.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

#[test]
fn every_documented_command_works_in_the_order_given() {
    let (folder, pages, mut count) = (Folder::new(), pages(), 0);
    for toml in pages.iter().flat_map(|(_, page)| blocks(page, "toml")) {
        folder.write(
            if toml.contains("[\"terrain\"]") {
                "pictures.toml"
            } else if toml.contains("[[view]]") {
                "views.toml"
            } else {
                "site.eyepoint.toml"
            },
            toml,
        );
    }
    for (name, page) in &pages {
        for line in blocks(page, "sh")
            .flat_map(str::lines)
            .filter_map(|line| line.strip_prefix("eyepoint "))
        {
            let line = line.split(" #").next().unwrap();
            let ran = Ran::of(
                folder
                    .command(line)
                    .env_remove("DISPLAY")
                    .env_remove("WAYLAND_DISPLAY"),
            );
            // A command that opens the window has got as far as it can with no display.
            let works = if ran.stderr.contains("no display") {
                folder.run(&format!("info {line}")).status == 0
            } else {
                ran.status == 0
            };
            assert!(works, "{name}: {line}: {}{}", ran.stdout, ran.stderr);
            count += 1;
        }
    }
    assert!(count > 20, "{count}");
}

#[test]
fn every_link_and_flag_in_the_manual_exists() {
    let (folder, pages) = (Folder::new(), pages());
    let help: String = folder.json("manual -o .")["files"]
        .as_array()
        .unwrap()
        .iter()
        .map(|file| folder.try_text(file.as_str().unwrap()))
        .collect();
    for (name, page) in &pages {
        for link in page
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next())
            .filter(|link| !link.starts_with("http"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let own = Path::new(env!("CARGO_MANIFEST_DIR")).join(name);
            let path = if file.is_empty() {
                own
            } else {
                own.with_file_name(file)
            };
            let headings = std::fs::read_to_string(&path)
                .unwrap_or_default()
                .to_lowercase()
                .replace(['`', ','], "")
                .replace(' ', "-");
            assert!(
                path.exists() && (anchor.is_empty() || headings.contains(&format!("#-{anchor}\n"))),
                "{name}: {link}"
            );
        }
        for flag in page
            .split("`--")
            .skip(1)
            .filter_map(|rest| rest.split(['`', ' ', '=']).next())
        {
            assert!(help.contains(&format!("--{flag}")), "{name}: --{flag}");
        }
    }
}

#[test]
fn the_example_in_each_help_works() {
    let folder = Folder::with(
        "views.toml",
        "[[view]]\nname = 'a'\npaths = ['site']\nsize = '32x32'\n",
    );
    folder.json("sample tunnel --length 24 -o tunnel");
    folder.json("sample scan --length 4 -o scan");
    let commands =
        "sample info check render pick measure convert merge test cache adapters bench manual"
            .split(' ');
    let kinds = "point distance profile area volume plane thickness angle section change deviation"
        .split(' ');
    for asked in commands
        .map(str::to_owned)
        .chain(kinds.map(|kind| format!("measure {kind}")))
    {
        let help = folder.run(&format!("{asked} --help")).stdout;
        let example = help.split("Example:\n  eyepoint ").nth(1).expect(&asked);
        assert!(example.starts_with(&asked), "{example}");
        let ran = folder.run(example);
        assert_eq!(ran.status, 0, "{example}: {}", ran.stderr);
    }
}

#[test]
fn help_has_the_flags_that_act_and_the_others_are_still_accepted() {
    let folder = Folder::with("a.obj", "v 0 0 0\nv 3 0 0\nv 0 4 0\nf 1 2 3\n");
    for (asked, shown, hidden) in [
        ("measure thickness", "--dip-direction", "--samples"),
        ("measure section", "--station", "--dip"),
        ("measure change", "--normal-radius", "--lonlat"),
        ("measure", "--lonlat", "--station"),
        ("measure area", "--clip", "--shading"),
        ("pick", "--eye", "--sun"),
        ("info", "--up-axis", "--eye"),
    ] {
        let help = folder.run(&format!("{asked} --help")).stdout;
        let lists = |flag: &str| {
            help.lines()
                .any(|line| line.trim_start().starts_with(&format!("{flag} <")))
        };
        assert!(lists(shown) && !lists(hidden), "{asked}: {help}");
    }
    let found = folder.json("measure --sun 10,20 --samples 5 distance --point 0,0,0 a.obj --point 3,4,0 --shading slope");
    assert_eq!(found["length"], 5.0);
}
