//! Servers that misbehave below the level of a status: in their bodies, their timing, TLS and
//! proxies.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use eyepoint::Terrain;

use crate::files::{RED, Vst, png};
use crate::folders::gzip;
use crate::meshes::textured_square;
use crate::program::{Folder, Ran, point};
use crate::server::{Answer, Server};
use crate::tiles::{FINE_TILE, PLACE, expect_parent, island};
use crate::window::wait_for;

const TRIANGLE: &[u8] = b"v 0 0 1\nv 4 0 1\nv 0 4 1\nf 1 2 3\n";

/// Returns the first line of the request.
fn read_request(stream: &mut impl Read) -> String {
    let lines = BufReader::with_capacity(1, stream)
        .lines()
        .map_while(Result::ok);
    lines
        .take_while(|line| !line.is_empty())
        .collect::<Vec<String>>()
        .into_iter()
        .next()
        .unwrap_or_default()
}

fn reply(stream: &mut impl Write, status: &str, headers: &str, length: usize, body: &[u8]) {
    let head = format!(
        "HTTP/1.1 {status}\r\nConnection: close\r\nContent-Length: {length}\r\n{headers}\r\n"
    );
    stream.write_all(&[head.as_bytes(), body].concat()).ok();
}

/// On loopback. `answer` gets each connection, and how many came before it. Returns the port.
fn listen(answer: impl Fn(std::net::TcpStream, usize) + Send + 'static) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    std::thread::spawn(move || {
        listener
            .incoming()
            .flatten()
            .zip(0..)
            .for_each(|(stream, count)| answer(stream, count))
    });
    port
}

#[track_caller]
fn expect_triangle(folder: &Folder, port: u16, flags: &str) {
    let picked = folder.json(&format!(
        "pick http://127.0.0.1:{port}/a.obj --at 1,1 --strict {flags}"
    ));
    assert_eq!(picked["hits"][0]["position"][2], 1.0);
}

#[test]
fn every_file_of_a_compressing_server_is_decoded() {
    let folder = textured_square();
    for file in folder.files("site") {
        folder.write(&file, gzip(folder.read(&file)));
    }
    let server = Server::new(folder.path("site"), |_, _| {
        Answer::File(&[
            ("content-encoding", "gzip"),
            ("cache-control", "max-age=60"),
        ])
    });
    for _ in 0..2 {
        assert!(
            folder.json(&format!("pick {}/a.obj --at 1,1 --strict", server.address))["hits"][0]["texture"].is_object()
        );
    }
}

#[test]
fn a_cut_body_is_fetched_again() {
    let port = listen(|mut stream, before| {
        read_request(&mut stream);
        reply(
            &mut stream,
            "200 OK",
            "",
            TRIANGLE.len(),
            if before < 2 {
                &TRIANGLE[..20]
            } else {
                TRIANGLE
            },
        );
    });
    expect_triangle(&Folder::new(), port, "");
}

#[test]
fn a_download_goes_on_for_as_long_as_it_moves() {
    let port = listen(|mut stream, _| {
        let body = [TRIANGLE, &[b'\n'; 1000]].concat();
        read_request(&mut stream);
        stream.set_nodelay(true).unwrap();
        reply(&mut stream, "200 OK", "", body.len(), b"");
        // In all, well over thirty time-outs.
        for byte in body {
            stream.write_all(&[byte]).ok();
            std::thread::sleep(Duration::from_millis(20));
        }
    });
    expect_triangle(&Folder::new(), port, "--timeout 0.6");
}

#[test]
fn a_server_is_not_asked_again_before_the_date_that_it_gives() {
    let opens: Mutex<Option<SystemTime>> = Mutex::default();
    let port = listen(move |mut stream, _| {
        read_request(&mut stream);
        let opens = *opens
            .lock()
            .unwrap()
            .get_or_insert(SystemTime::now() + Duration::from_secs(3));
        let date = httpdate::fmt_http_date(opens + Duration::from_secs(1));
        match SystemTime::now() < opens {
            true => reply(
                &mut stream,
                "503 Busy",
                &format!("Retry-After: {date}\r\n"),
                0,
                b"",
            ),
            false => reply(&mut stream, "200 OK", "", TRIANGLE.len(), TRIANGLE),
        }
    });
    expect_triangle(&Folder::new(), port, "");
}

#[test]
fn references_are_followed_from_where_a_redirect_led() {
    let folder = textured_square();
    let server = Server::new(folder.path(""), |seen, _| match &*seen.url {
        "/latest.obj?key=k" => Answer::Redirect("/site/a.obj".to_owned()),
        url if url.ends_with(".obj") || url.ends_with("?key=k") => {
            Answer::File(&[("cache-control", "max-age=60")])
        }
        _ => Answer::Status(403),
    });
    // The second time, the answers are in the disk cache.
    for _ in 0..2 {
        let picked = folder.json(&format!(
            "pick {}/latest.obj?key=k --at 1,1 --strict",
            server.address
        ));
        assert!(picked["hits"][0]["texture"].is_object());
    }
}

#[test]
fn a_zip_and_a_rover_wedge_open_by_address_with_their_images() {
    let folder = textured_square();
    folder.zip("site", "site.zip");
    let mut wedge = Vst {
        texture: "0123456789_N292280938XYLB100P0703L0M1",
        ..Vst::square()
    }
    .bytes();
    wedge[16..20].copy_from_slice(b"MER\0");
    let id = wedge.windows(2).position(|bytes| bytes == b"_N").unwrap();
    wedge[id] = b'2';
    for (place, image) in [
        ("guessed", "2n292280938rslb100p0703l0m1.png"),
        ("listed", "2N292280938FFLB100P0703L0M4.PNG"),
    ] {
        folder.write(&format!("{place}/a.vst"), &wedge);
        folder.write(&format!("{place}/{image}"), png(1, &[RED]));
        folder.write(
            &format!("{place}/index"),
            format!("<html><a href=\"/{place}/{image}\">image</a></html>"),
        );
    }
    let server = Server::new(folder.path(""), |seen, _| match &*seen.url {
        "/listed/" => Answer::Redirect("/listed/index".to_owned()),
        _ => Answer::File(&[]),
    });
    for (path, image) in [
        ("site.zip", "a.png"),
        ("guessed/a.vst", "l0m1.png"),
        ("listed/a.vst", "L0M4.PNG"),
    ] {
        let picked = folder.json(&format!("pick {}/{path} --at 1,1 --strict", server.address));
        assert!(
            picked["hits"][0]["texture"]["name"]
                .as_str()
                .unwrap()
                .ends_with(image),
            "{picked}"
        );
    }
}

#[test]
fn a_refusal_is_told_as_one() {
    let folder = island();
    let server = Server::new(folder.path(""), |seen, _| {
        match seen.url.starts_with("/set/") && !seen.url.contains(FINE_TILE) {
            true => Answer::File(&[]),
            false => Answer::Status(403),
        }
    });
    expect_parent(
        &folder.json(&format!("pick {}/set {PLACE}", server.address)),
        "403",
    );
    for path in ["a.dem", "private", "private/"] {
        folder.refuses(
            &format!("info {}/{path}", server.address),
            &["403 Forbidden"],
        );
    }
}

#[test]
fn what_a_server_failed_to_send_is_asked_for_again_later() {
    let folder = island();
    let is_down = Arc::new(AtomicBool::new(true));
    let seen_down = is_down.clone();
    let server = Server::new(folder.path(""), move |seen, _| {
        match seen.url.contains(FINE_TILE) && seen_down.load(SeqCst) {
            true => Answer::Status(500),
            false => Answer::File(&[]),
        }
    });
    let fine = point(&folder.json(&format!("pick set {PLACE}"))["hits"][0]["position"]);
    let terrain =
        Terrain::open(&[format!("{}/set", server.address)], &["--disk-cache", "0"]).unwrap();
    let off_by = || {
        fine.distance(
            terrain
                .pick((fine * 1.001).into(), (-fine).into())
                .unwrap()
                .unwrap()
                .into(),
        )
    };
    assert!(off_by() > 1e-3 && terrain.warnings()[0].contains("500"));
    is_down.store(false, SeqCst);
    wait_for("the finest tile", || (off_by() < 1e-6).then_some(()));
}

#[test]
fn no_message_gives_away_a_query_or_a_password() {
    let folder = Folder::new();
    let server = Server::new(folder.path(""), |_, _| Answer::Status(404));
    let host = server.address.replace("http://", "");
    folder.write(
        "a.eyepoint.toml",
        format!("version = 1\npaths = [\"http://me:hush@{host}\", \"http://{host}/a?key=a/hush\"]"),
    );
    folder.write("a.obj", TRIANGLE);
    for arguments in [
        format!("info http://me:hush@{host}/a.dem?key=hush"),
        format!("info ftp://me:hush@{host}/a.dem"),
        format!("pick a.obj --points http://{host}/a.csv?key=hush"),
        format!("adapters http://{host}/a?key=hush"),
        "convert a.eyepoint.toml -o b.eyepoint.toml".to_owned(),
    ] {
        let ran = folder.run(&format!("{arguments} --json"));
        assert!(
            !ran.stderr.is_empty() && !(ran.stdout + &ran.stderr).contains("hush"),
            "{arguments}: {}",
            ran.stderr
        );
    }
}

#[test]
fn a_certificate_that_the_system_trusts_is_trusted() {
    let identity = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    let folder = Folder::with("company.pem", identity.cert.pem());
    let key = rustls::pki_types::PrivateKeyDer::Pkcs8(identity.signing_key.serialize_der().into());
    #[allow(deprecated, reason = "the program uses this provider too")]
    let settings = rustls::ServerConfig::builder_with_provider(Arc::new(
        rustls::crypto::ring::default_provider(),
    ));
    let settings = settings
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth();
    let settings = Arc::new(
        settings
            .with_single_cert(vec![identity.cert.der().clone()], key)
            .unwrap(),
    );
    let port = listen(move |stream, _| {
        let mut secured = rustls::StreamOwned::new(
            rustls::ServerConnection::new(settings.clone()).unwrap(),
            stream,
        );
        read_request(&mut secured);
        reply(&mut secured, "200 OK", "", TRIANGLE.len(), TRIANGLE);
    });
    let arguments = format!("info https://localhost:{port}/a.obj");
    folder.refuses(&arguments, &["certificate"]);
    let ran = Ran::of(
        folder
            .command(&arguments)
            .env("SSL_CERT_FILE", folder.path("company.pem")),
    );
    assert_eq!(ran.status, 0, "{}", ran.stderr);
}

#[test]
fn an_address_is_reached_through_the_proxy_of_its_scheme() {
    let tunnels = Arc::new(AtomicUsize::new(0));
    let counted = tunnels.clone();
    // The proxy answers by itself, so the name is never looked up.
    let port = listen(move |mut stream, _| {
        if read_request(&mut stream).starts_with("CONNECT terrain.invalid:80 ") {
            counted.fetch_add(1, SeqCst);
            stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n").unwrap();
            read_request(&mut stream);
            reply(&mut stream, "200 OK", "", TRIANGLE.len(), TRIANGLE);
        }
    });
    let folder = Folder::new();
    let mut command = folder.command("info http://terrain.invalid/a.obj");
    command
        .env("http_proxy", format!("127.0.0.1:{port}"))
        .env("HTTPS_PROXY", "not an address");
    let ran = Ran::of(command.env_remove("no_proxy").env_remove("NO_PROXY"));
    assert_eq!((ran.status, tunnels.load(SeqCst)), (0, 1), "{}", ran.stderr);
}
