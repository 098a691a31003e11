//! A place that may hold bytes. A reference followed from a location stays in the same kind of
//! store, which is what keeps remote and zipped data away from local files, and local data away
//! from the network.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, io};

use url::Url;

use super::archive::{Archive, is_zip};
use super::byte_source::{ByteSource, DiskFile};
use super::http::{Wanted, open_remote};
use super::{Client, Inputs, NetworkOptions, decode_text, detect_placeholder_file};
use crate::base::error::{Context, Error, ErrorKind, Result, fail};
use crate::base::limits::{FILE_BYTES, TILE_BYTES};
use crate::base::secrets::host_and_path;

#[derive(Clone)]
pub enum Location {
    Disk(Inputs, PathBuf),
    /// The path inside has `/` between its steps and none at either end.
    Zip(Arc<Archive>, String),
    Http(Arc<Client>, Url),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Entry {
    pub name: String,
    pub is_folder: bool,
}

pub fn is_address(path: &Path) -> bool {
    let text = path.to_string_lossy().to_ascii_lowercase();
    text.starts_with("http://") || text.starts_with("https://")
}

/// The last step of a path or address, without a login or query, which may hold a secret.
pub fn short_name(path: &Path) -> String {
    let text = path.to_string_lossy();
    let path = text
        .split_once("://")
        .map_or(path, |(_, address)| Path::new(host_and_path(address)));
    path.file_name()
        .unwrap_or(path.as_os_str())
        .to_string_lossy()
        .into_owned()
}

impl Location {
    /// What a user named: a file, a folder, an address, or a zip, which opens as the folder inside
    /// it. Whatever is found or read from there is added to `inputs`.
    pub fn open(path: &Path, network: &NetworkOptions, inputs: &Inputs) -> Result<Self> {
        if is_address(path) {
            let url = Url::parse(&path.to_string_lossy()).at("not a valid address")?;
            return Ok(Self::Http(Arc::new(Client::new(&url, network)), url));
        }
        inputs.add(path);
        let metadata = std::fs::metadata(path).at(path.display())?;
        let location = Self::Disk(inputs.clone(), path.to_owned());
        if metadata.is_file() && location.read_start(4).is_ok_and(|magic| is_zip(&magic)) {
            return location.unzipped(location.open_source()?);
        }
        Ok(location)
    }

    /// Where an endpoint at this address leads, and what it says. `None` unless its name says that it is one.
    pub fn follow_endpoint(
        &self,
        network: &NetworkOptions,
    ) -> Option<Result<(Self, super::http::Grant)>> {
        let Self::Http(client, url) = self else {
            return None;
        };
        let follow = || super::http::follow_endpoint(client, url, network).at(self);
        let located = |(client, url, grant)| (Self::Http(Arc::new(client), url), grant);
        url.path()
            .ends_with("/endpoint")
            .then(|| follow().map(located))
    }

    /// A place on disk that is no part of any scene's data.
    pub fn on_disk(path: &Path) -> Self {
        Self::Disk(Inputs::default(), path.to_owned())
    }

    /// The folder inside the zip that lies here, and whose bytes these are.
    pub fn unzipped(&self, bytes: Box<dyn ByteSource>) -> Result<Self> {
        let path = match self {
            Self::Disk(_, path) => path.clone(),
            _ => PathBuf::from(self.to_string()),
        };
        let archive = Archive::new(&path, bytes.into()).at(self)?;
        Ok(Self::Zip(Arc::new(archive), String::new()))
    }

    /// Keeps outputs from replacing this file, or the data in this folder. Finding or reading it
    /// does so too.
    pub fn mark_as_input(&self) {
        if let Self::Disk(inputs, path) = self {
            inputs.add(path);
        }
    }

    pub fn is_remote(&self) -> bool {
        matches!(self, Self::Http(..))
    }

    /// The steps of the path, last first.
    pub fn steps_upward(&self) -> Vec<String> {
        let of_path = |path: &Path| -> Vec<String> {
            let path = if path.file_name().is_some() {
                std::path::absolute(path)
            } else {
                path.canonicalize()
            }
            .unwrap_or_default();
            path.iter()
                .rev()
                .map(|step| step.to_string_lossy().into_owned())
                .collect()
        };
        match self {
            Self::Disk(_, path) => of_path(path),
            Self::Zip(archive, inner) if inner.is_empty() => {
                of_path(&archive.path.with_extension(""))
            }
            Self::Zip(_, inner) => inner.rsplit('/').map(str::to_owned).collect(),
            Self::Http(_, url) => {
                let steps = url
                    .path()
                    .rsplit('/')
                    .filter(|step| !step.is_empty())
                    .chain(url.host_str());
                steps
                    .map(|step| {
                        percent_encoding::percent_decode_str(step)
                            .decode_utf8_lossy()
                            .into_owned()
                    })
                    .collect()
            }
        }
    }

    /// The same for two ways to one place.
    pub fn identity(&self) -> String {
        let text = match self {
            Self::Disk(_, path) if let Ok(resolved) = path.canonicalize() => {
                resolved.display().to_string()
            }
            _ => self.to_string(),
        };
        text.trim_end_matches('/').to_owned()
    }

    /// Tells apart addresses that differ only in their query, without showing that.
    pub fn query_digest(&self) -> String {
        match self {
            Self::Http(_, url) => super::digest(&[url.query().unwrap_or_default().as_bytes()]),
            _ => String::new(),
        }
    }

    pub fn name(&self) -> String {
        self.steps_upward().into_iter().next().unwrap_or_default()
    }

    /// The name without its extension.
    pub fn stem(&self) -> String {
        Path::new(&self.name())
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    }

    /// The folder that holds this, after any redirects that reading it met. The top of a zip is its
    /// own parent.
    pub fn parent(&self) -> Self {
        match self {
            Self::Disk(inputs, path) => Self::Disk(
                inputs.clone(),
                match path.parent().filter(|_| path.file_name().is_some()) {
                    Some(parent) if parent.as_os_str().is_empty() => PathBuf::from("."),
                    Some(parent) => parent.to_owned(),
                    None => path.join(".."),
                },
            ),
            Self::Zip(archive, inner) => Self::Zip(
                archive.clone(),
                inner
                    .rsplit_once('/')
                    .map_or("", |split| split.0)
                    .to_owned(),
            ),
            Self::Http(client, url) => {
                let url = &client.after_redirects(url);
                let step = if url.path().ends_with('/') { ".." } else { "." };
                Self::Http(
                    client.clone(),
                    join_url(url, step).unwrap_or_else(|| url.clone()),
                )
            }
        }
    }

    /// A reference from this folder, with either kind of slash. `None` if it would leave this kind
    /// of store.
    pub fn join(&self, reference: &str) -> Option<Self> {
        let reference = reference.replace('\\', "/");
        let absolute = reference.starts_with('/')
            || reference.contains("://")
            || reference.as_bytes().get(1) == Some(&b':');
        match self {
            Self::Http(client, url) => {
                let mut folder = url.clone();
                folder.path_segments_mut().ok()?.pop_if_empty().push("");
                Some(Self::Http(client.clone(), join_url(&folder, &reference)?))
            }
            _ if absolute => None,
            Self::Disk(inputs, path) => Some(Self::Disk(inputs.clone(), path.join(reference))),
            Self::Zip(archive, inner) => {
                let mut steps: Vec<&str> = Vec::new();
                for step in inner.split('/').chain(reference.split('/')) {
                    match step {
                        "" | "." => {}
                        ".." => drop(steps.pop()?),
                        name => steps.push(name),
                    }
                }
                Some(Self::Zip(archive.clone(), steps.join("/")))
            }
        }
    }

    /// Like `join`, but only if the thing exists, ignoring case in each step where there is no
    /// exact match. A server cannot be listed, so there the reference is taken on trust.
    pub fn find(&self, reference: &str) -> Option<Self> {
        let exact = self.join(reference)?;
        let found = if exact.is_remote() || exact.exists() {
            exact
        } else {
            self.find_in_any_case(reference)?
        };
        found.mark_as_input();
        Some(found)
    }

    fn find_in_any_case(&self, reference: &str) -> Option<Self> {
        reference
            .split(['/', '\\'])
            .filter(|step| !step.is_empty())
            .try_fold(self.clone(), |folder, step| {
                folder.join(step).filter(Self::exists).or_else(|| {
                    let wanted = step.to_lowercase();
                    folder.join(
                        &folder
                            .list()
                            .into_iter()
                            .find(|entry| entry.name.to_lowercase() == wanted)?
                            .name,
                    )
                })
            })
    }

    /// Like `exists`, but it asks a server too.
    pub fn is_served(&self) -> bool {
        match self {
            Self::Http(client, url) => client.has(url),
            _ => self.exists(),
        }
    }

    pub fn exists(&self) -> bool {
        match self {
            Self::Disk(_, path) => path.exists(),
            Self::Zip(archive, inner) => archive.is_file(inner) || archive.is_folder(inner),
            Self::Http(..) => false,
        }
    }

    pub fn is_folder(&self) -> bool {
        match self {
            Self::Disk(_, path) => path.is_dir(),
            Self::Zip(archive, inner) => archive.is_folder(inner),
            Self::Http(_, url) => url.path().ends_with('/'),
        }
    }

    /// Sorted by name, without hidden files. Empty for anything that cannot be listed.
    pub fn list(&self) -> Vec<Entry> {
        let mut entries = match self {
            Self::Disk(_, path) => {
                let entry = |found: std::fs::DirEntry| Entry {
                    name: found.file_name().to_string_lossy().into_owned(),
                    is_folder: found.file_type().is_ok_and(|kind| {
                        kind.is_dir() || kind.is_symlink() && found.path().is_dir()
                    }),
                };
                std::fs::read_dir(path)
                    .into_iter()
                    .flatten()
                    .flatten()
                    .map(entry)
                    .collect()
            }
            Self::Zip(archive, inner) => archive.list(inner),
            Self::Http(..) => Vec::new(),
        };
        entries.retain(|entry| !entry.name.starts_with('.'));
        entries.sort_unstable();
        entries
    }

    /// The bytes, or `None` if there is no such file. `accept` is the media type to ask a server
    /// for.
    pub fn fetch(&self, limit: u64, accept: &str) -> Result<Option<Vec<u8>>> {
        self.fetch_as(Wanted {
            accept,
            limit,
            has_references: true,
            part: None,
        })
    }

    /// Like `fetch`, for one of the very many files that refer to no other.
    pub fn fetch_tile(&self, accept: &str) -> Result<Option<Vec<u8>>> {
        self.fetch_as(Wanted {
            accept,
            limit: TILE_BYTES,
            has_references: false,
            part: None,
        })
    }

    fn fetch_as(&self, wanted: Wanted) -> Result<Option<Vec<u8>>> {
        self.mark_as_input();
        match self {
            Self::Disk(_, path) => open_file(path).and_then(|file| {
                file.map(|file| Arc::<dyn ByteSource>::from(file).into_bytes(wanted.limit))
                    .transpose()
            }),
            Self::Zip(archive, inner) => archive.read(inner, wanted.limit),
            Self::Http(client, url) => client.get(url, wanted),
        }
        .at(self)
    }

    /// The file, to be read by range. `None` if there is no such file.
    pub fn find_source(&self) -> Result<Option<Box<dyn ByteSource>>> {
        self.mark_as_input();
        self.unmarked_source()
    }

    pub fn open_source(&self) -> Result<Box<dyn ByteSource>> {
        self.find_source()?.ok_or_else(|| self.not_found())
    }

    /// To tell what a file is. It does not become an input.
    pub fn unmarked_source(&self) -> Result<Option<Box<dyn ByteSource>>> {
        match self {
            Self::Disk(_, path) => open_file(path),
            Self::Zip(archive, inner) => archive.source(inner),
            Self::Http(client, url) => open_remote(client, url),
        }
        .at(self)
    }

    /// The first `count` bytes of a file, to tell its format by. It does not become an input.
    pub fn read_start(&self, count: u64) -> Result<Vec<u8>> {
        let source = self.unmarked_source()?.ok_or_else(|| self.not_found())?;
        source.read_start(count).at(self)
    }

    pub fn not_found(&self) -> Error {
        Error::new(ErrorKind::NotFound, "not found").at(self)
    }

    pub fn read(&self) -> Result<Vec<u8>> {
        self.fetch(FILE_BYTES, "*/*")?
            .ok_or_else(|| self.not_found())
    }

    /// A small file of text in any common encoding, with its line ends made LF.
    pub fn read_text(&self) -> Result<String> {
        let bytes = self
            .fetch(TILE_BYTES, "*/*")?
            .ok_or_else(|| self.not_found())?;
        match detect_placeholder_file(&bytes).filter(|_| !bytes.is_empty()) {
            Some(what) => Err(Error::new(ErrorKind::Placeholder, what).at(self)),
            None => Ok(decode_text(&bytes)
                .replace("\r\n", "\n")
                .replace('\r', "\n")),
        }
    }
}

/// Keys in the address that the user gave, such as a signature, go along to every file of the same
/// server. A reference's own keys win.
fn join_url(base: &Url, reference: &str) -> Option<Url> {
    let mut joined = base
        .join(reference)
        .ok()
        .filter(|url| matches!(url.scheme(), "http" | "https"))?;
    if let Some(inherited) = base.query().filter(|_| joined.origin() == base.origin()) {
        let key_of = |pair: &str| pair.split('=').next().unwrap_or_default().to_owned();
        let own = joined.query().unwrap_or_default().split('&');
        let mut pairs: Vec<&str> = own.filter(|pair| !pair.is_empty()).collect();
        let own_keys: Vec<String> = pairs.iter().map(|pair| key_of(pair)).collect();
        pairs.extend(
            inherited
                .split('&')
                .filter(|pair| !own_keys.contains(&key_of(pair))),
        );
        let query = pairs.join("&");
        joined.set_query(Some(&query));
    }
    Some(joined)
}

fn open_file(path: &Path) -> Result<Option<Box<dyn ByteSource>>> {
    let metadata = match std::fs::metadata(path) {
        Err(error)
            if matches!(
                error.kind(),
                io::ErrorKind::NotFound | io::ErrorKind::NotADirectory
            ) =>
        {
            return Ok(None);
        }
        other => other.map_err(Error::wrapping)?,
    };
    // A pipe or a device might never end.
    if !metadata.is_file() {
        fail!(Io, "not an ordinary file");
    }
    let file = File::open(path).map_err(Error::wrapping)?;
    Ok(Some(Box::new(DiskFile::named(file, &metadata))))
}

impl fmt::Display for Location {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Disk(_, path) => path.display().fmt(out),
            Self::Zip(archive, inner) if inner.is_empty() => archive.path.display().fmt(out),
            Self::Zip(archive, inner) => write!(out, "{}/{inner}", archive.path.display()),
            // A query or a user name may hold a secret.
            Self::Http(_, url) => {
                write!(out, "{}{}", url.origin().ascii_serialization(), url.path())
            }
        }
    }
}
