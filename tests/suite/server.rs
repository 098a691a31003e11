//! A real HTTP server on loopback, which serves a folder and misbehaves on request.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use tiny_http::{Header, Response};

#[derive(Clone, Debug)]
pub struct Seen {
    pub url: String,
    pub headers: HashMap<String, String>,
    pub port: u16,
}

pub enum Answer {
    /// The file, with these headers.
    File(&'static [(&'static str, &'static str)]),
    /// The part of the file that is asked for, with this ETag.
    Ranges(&'static str),
    Status(u16),
    Redirect(String),
    Silence,
}

pub struct Server {
    pub address: String,
    log: Arc<Mutex<Vec<Seen>>>,
    server: Arc<tiny_http::Server>,
}

/// After a burst of connections, tiny_http may leave one queued behind others that are kept alive.
/// An empty connection makes it start a worker, which then takes that one too.
fn keep_workers_coming(server: &Arc<tiny_http::Server>) {
    let server = Arc::downgrade(server);
    std::thread::spawn(move || {
        while let Some(address) = server
            .upgrade()
            .and_then(|server| server.server_addr().to_ip())
        {
            std::net::TcpStream::connect(address).ok();
            std::thread::sleep(std::time::Duration::from_millis(100));
        }
    });
}

impl Server {
    /// `rule` gets each request, and how often its address was asked for before.
    pub fn new(root: PathBuf, rule: impl Fn(&Seen, usize) -> Answer + Send + 'static) -> Self {
        let server = Arc::new(tiny_http::Server::http("127.0.0.1:0").unwrap());
        let this = Self {
            address: format!("http://{}", server.server_addr()),
            log: Arc::default(),
            server: server.clone(),
        };
        keep_workers_coming(&server);
        let log = this.log.clone();
        std::thread::spawn(move || {
            let mut unanswered = Vec::new();
            for request in server.incoming_requests() {
                let headers = request
                    .headers()
                    .iter()
                    .map(|h| (h.field.to_string().to_lowercase(), h.value.to_string()));
                let seen = Seen {
                    url: request.url().to_owned(),
                    headers: headers.collect(),
                    port: request.remote_addr().unwrap().port(),
                };
                let before = log
                    .lock()
                    .unwrap()
                    .iter()
                    .filter(|earlier| earlier.url == seen.url)
                    .count();
                log.lock().unwrap().push(seen.clone());
                let status = |code: u16| Response::from_data(Vec::new()).with_status_code(code);
                let with = |response: Response<_>, &(name, value): &(&str, &str)| {
                    response.with_header(Header::from_bytes(name, value).unwrap())
                };
                let response = match rule(&seen, before) {
                    Answer::File(headers) => {
                        std::fs::read(root.join(&seen.url.split('?').next().unwrap()[1..]))
                            .map_or(status(404), |bytes| {
                                headers.iter().fold(Response::from_data(bytes), with)
                            })
                    }
                    Answer::Ranges(etag) => {
                        let bytes = std::fs::read(root.join(&seen.url[1..])).unwrap();
                        let (first, last) = seen.headers["range"]["bytes=".len()..]
                            .split_once('-')
                            .unwrap();
                        let first: usize = first.parse().unwrap();
                        let last = last.parse::<usize>().unwrap().min(bytes.len() - 1);
                        let range = format!("bytes {first}-{last}/{}", bytes.len());
                        let part =
                            Response::from_data(bytes[first..=last].to_vec()).with_status_code(206);
                        [
                            ("content-range", &*range),
                            ("etag", etag),
                            ("cache-control", "max-age=600"),
                        ]
                        .iter()
                        .fold(part, with)
                    }
                    Answer::Status(code) => status(code),
                    Answer::Redirect(to) => with(status(302), &("location", &to)),
                    Answer::Silence => {
                        unanswered.push(request);
                        continue;
                    }
                };
                request.respond(response).ok();
            }
        });
        this
    }

    /// Those since the last call.
    pub fn requests(&self) -> Vec<Seen> {
        std::mem::take(&mut self.log.lock().unwrap())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.server.unblock();
    }
}
