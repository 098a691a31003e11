//! A zip on a server is read by ranges, whatever the server makes of them.

use std::io::Write;

use crate::program::{Folder, point};
use crate::server::{Answer, Seen, Server};

const PADDING_MIB: usize = 20;

/// The mesh lies between two large files that nothing needs.
fn padded_zip(height: u32) -> Vec<u8> {
    let mesh = format!("v 0 0 {height}\nv 4 0 {height}\nv 0 4 {height}\nf 1 2 3\n");
    let padding = vec![0; PADDING_MIB << 20];
    let stored =
        zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in [
        ("a.png", &padding[..]),
        ("mesh.obj", mesh.as_bytes()),
        ("z.png", &padding[..]),
    ] {
        zip.start_file(name, stored).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn serve(rule: impl Fn(&Seen, usize) -> Answer + Send + 'static) -> (Folder, Server, String) {
    let folder = Folder::with("www/site.zip", padded_zip(7));
    let server = Server::new(folder.path("www"), rule);
    let pick = format!("pick {}/site.zip --at 1,1", server.address);
    (folder, server, pick)
}

fn height(folder: &Folder, pick: &str) -> f64 {
    point(&folder.json(pick)["hits"][0]["position"]).z
}

#[test]
fn only_the_blocks_that_are_needed_are_fetched_and_only_once() {
    let (folder, server, pick) = serve(|_, _| Answer::Ranges("\"a\""));
    assert_eq!(height(&folder, &pick), 7.0);
    let requests = server.requests();
    // Of eleven: the first, the two that the zip's index is sought in, and the mesh.
    assert_eq!(requests.len(), 4, "{requests:?}");
    assert!(
        requests
            .iter()
            .all(|seen| seen.headers["accept-encoding"] == "identity")
    );
    assert_eq!(height(&folder, &pick), 7.0);
    assert_eq!(server.requests().len(), 0);
}

#[test]
fn a_server_that_ignores_ranges_from_the_start_or_later_sends_the_file_once() {
    for honoured in [0, 1] {
        let (folder, server, pick) = serve(move |_, before| {
            if before < honoured {
                Answer::Ranges("\"a\"")
            } else {
                Answer::File(&[("etag", "\"a\"")])
            }
        });
        assert_eq!(height(&folder, &pick), 7.0);
        assert_eq!(server.requests().len(), honoured + 1);
    }
}

#[test]
fn a_server_that_cannot_give_the_range_is_asked_for_the_whole() {
    for status in [206, 416] {
        let (folder, _server, pick) = serve(move |seen, _| {
            if seen.headers.contains_key("range") {
                Answer::Status(status)
            } else {
                Answer::File(&[])
            }
        });
        assert_eq!(height(&folder, &pick), 7.0);
    }
}

#[test]
fn parts_of_two_versions_are_never_mixed() {
    let (folder, _server, pick) =
        serve(|_, before| Answer::Ranges(if before < 2 { "\"a\"" } else { "\"b\"" }));
    folder.refuses(&pick, &["site.zip", "has changed on the server"]);
    folder.write("www/site.zip", padded_zip(9));
    assert_eq!(height(&folder, &pick), 9.0);
}

#[test]
fn the_developers_log_is_silent_unless_asked_for_and_holds_no_secret() {
    let folder = Folder::with("www/a.obj", "v 0 0 1\nv 4 0 1\nv 0 4 1\nf 1 2 3\n");
    let server = Server::new(folder.path("www"), |_, _| Answer::File(&[]));
    let run = |filter: Option<&str>| {
        let mut command = folder.command(&format!("info {}/a.obj?key=secret", server.address));
        command
            .env("EYEPOINT_TOKEN", "secret")
            .env_remove("RUST_LOG")
            .envs(filter.map(|filter| ("RUST_LOG", filter)));
        crate::program::Ran::of(&mut command).stderr
    };
    assert_eq!(run(None), "");
    let log = run(Some("trace,ureq_proto=trace"));
    assert!(
        log.contains("a.obj: 200 OK") && log.contains("as obj") && !log.contains("secret"),
        "{log}"
    );
}
