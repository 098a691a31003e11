//! Tilesets from a server.

use std::collections::HashSet;

use crate::program::{Folder, Ran};
use crate::server::{Answer, Seen, Server};
use crate::tiles::{FINE_TILE, PLACE, expect_parent, island};

const PLAIN: Answer = Answer::File(&[]);

fn pick(folder: &Folder, server: &Server, flags: &str) -> serde_json::Value {
    folder.json(&format!("pick {}/set {PLACE} {flags}", server.address))
}

#[test]
fn a_server_gives_the_picture_of_the_disk_over_a_few_kept_connections() {
    let folder = island();
    let server = Server::new(folder.path(""), |_, _| PLAIN);
    let camera = "--eye 5700000,-2280000,-1790000 --target 5693000,-2266000,-1755000 --size 320x200 --range 0,1500";
    assert!(
        folder
            .render(&format!("{}/set/ {camera}", server.address))
            .pixels
            == folder.render(&format!("set {camera}")).pixels
    );
    let requests = server.requests();
    assert!(
        requests.len() > 40
            && requests
                .iter()
                .map(|seen| seen.port)
                .collect::<HashSet<_>>()
                .len()
                <= 12
    );
    for Seen { url, headers, .. } in requests.iter().filter(|seen| seen.url.contains(".terrain")) {
        assert!(
            url.ends_with("?v=1.0.0&extensions=octvertexnormals-watermask"),
            "{url}"
        );
        assert!(
            headers["accept"].starts_with(
                "application/vnd.quantized-mesh;extensions=octvertexnormals-watermask,"
            )
        );
    }
}

#[test]
fn a_busy_server_is_asked_again_but_not_for_ever() {
    let folder = island();
    let recovers = Server::new(folder.path(""), |seen, before| match before {
        0 | 1 if seen.url.contains(FINE_TILE) => Answer::Status([429, 503][before]),
        _ => PLAIN,
    });
    assert_eq!(pick(&folder, &recovers, "--strict")["hits"][0]["level"], 12);
    let broken = Server::new(folder.path(""), |seen, _| {
        if seen.url.contains(FINE_TILE) {
            Answer::Status(500)
        } else {
            PLAIN
        }
    });
    expect_parent(&pick(&folder, &broken, ""), "500");
    // Four attempts on opening, and four for the pick.
    assert_eq!(
        broken
            .requests()
            .iter()
            .filter(|seen| seen.url.contains(FINE_TILE))
            .count(),
        8
    );
}

#[test]
fn a_stalled_or_absent_tile_leaves_its_parent() {
    let folder = island();
    let stalled = Server::new(folder.path(""), |seen, _| {
        if seen.url.contains(FINE_TILE) {
            Answer::Silence
        } else {
            PLAIN
        }
    });
    expect_parent(&pick(&folder, &stalled, "--timeout 3"), "in time");
    for (status, cause) in [(404, "promised"), (403, "403 Forbidden")] {
        let answer = move |seen: &Seen, _| {
            if seen.url.contains(FINE_TILE) {
                Answer::Status(status)
            } else {
                PLAIN
            }
        };
        expect_parent(
            &pick(&folder, &Server::new(folder.path(""), answer), ""),
            cause,
        );
    }
}

#[test]
fn a_dead_server_is_an_error_without_the_secrets_of_its_address() {
    let address = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    let ran = Folder::new().run(&format!("info http://{address}/set?key=secret"));
    assert!(
        ran.status == 2
            && ran.stderr.contains(&address.to_string())
            && !ran.stderr.contains("secret"),
        "{}",
        ran.stderr
    );
}

#[test]
fn the_token_goes_to_the_named_server_alone_and_is_never_kept() {
    let folder = island();
    let other = Server::new(folder.path(""), |_, _| PLAIN);
    let onward = other.address.clone();
    let named = Server::new(folder.path(""), move |seen, _| {
        match seen.headers.get("authorization").map(String::as_str) {
            Some("Bearer sesame") if seen.url.contains(FINE_TILE) => {
                Answer::Redirect(format!("{onward}{}", seen.url))
            }
            Some("Bearer sesame") => Answer::File(&[("cache-control", "max-age=600")]),
            _ => Answer::Status(401),
        }
    });
    let arguments = format!("pick {}/set {PLACE} --strict --json", named.address);
    folder.refuses(&arguments, &["401", "EYEPOINT_TOKEN"]);
    let ran = Ran::of(folder.command(&arguments).env("EYEPOINT_TOKEN", "sesame"));
    assert!(ran.json()["hits"][0]["level"] == 12 && !(ran.stdout + &ran.stderr).contains("sesame"));
    assert!(matches!(&other.requests()[..], [only] if !only.headers.contains_key("authorization")));
    let kept: Vec<_> = std::fs::read_dir(folder.path(".cache/http"))
        .unwrap()
        .map(|entry| std::fs::read(entry.unwrap().path()).unwrap())
        .collect();
    assert!(
        !kept.is_empty()
            && kept
                .iter()
                .all(|bytes| !String::from_utf8_lossy(bytes).contains("sesame"))
    );
}

#[test]
fn the_disk_cache_follows_the_servers_headers_and_its_own_limit() {
    let folder = island();
    let second_run = |headers: &'static [(&str, &str)], flags: &str| {
        let server = Server::new(folder.path(""), move |seen, _| {
            match seen.headers.get("if-none-match") {
                Some(_) => Answer::Status(304),
                None => Answer::File(headers),
            }
        });
        std::fs::remove_dir_all(folder.path(".cache")).ok();
        let first = pick(&folder, &server, flags);
        server.requests();
        assert_eq!(pick(&folder, &server, flags), first);
        let requests = server.requests();
        (
            !requests.is_empty(),
            requests
                .iter()
                .any(|seen| seen.headers.contains_key("if-none-match")),
        )
    };
    assert_eq!(
        second_run(&[("cache-control", "max-age=600")], ""),
        (false, false)
    );
    assert_eq!(
        second_run(&[("cache-control", "no-cache"), ("etag", "\"a\"")], ""),
        (true, true)
    );
    assert_eq!(
        second_run(
            &[
                ("cache-control", "no-store, max-age=600"),
                ("etag", "\"a\"")
            ],
            ""
        ),
        (true, false)
    );
    assert_eq!(
        second_run(&[("cache-control", "max-age=600")], "--disk-cache 0.05"),
        (true, false)
    );
    let sizes = std::fs::read_dir(folder.path(".cache/http"))
        .unwrap()
        .map(|entry| entry.unwrap().metadata().unwrap().len());
    assert!((1..=50_000).contains(&sizes.sum::<u64>()));
}
