//! A suite's results as one HTML page that needs nothing else, and as JUnit XML.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Serialize;

use crate::base::units::markup;

const PAGE: &str = include_str!("../../assets/report.html");

#[derive(Default, Serialize)]
pub struct ViewResult {
    pub name: String,
    pub passed: bool,
    /// `None` if nothing could be compared.
    pub score: Option<f64>,
    pub updated: bool,
    /// Why the view failed.
    #[serde(rename = "error")]
    pub fault: Option<String>,
    #[serde(skip)]
    pub seconds: f64,
    #[serde(skip)]
    pub pictures: ViewPictures,
}

/// As PNGs. A view that equals its reference has the result alone.
#[derive(Default)]
pub struct ViewPictures {
    pub reference: Option<Vec<u8>>,
    pub result: Option<Vec<u8>>,
    pub difference: Option<Vec<u8>>,
}

impl ViewResult {
    pub fn word(&self) -> &'static str {
        match (&self.fault, self.updated) {
            (Some(_), _) => "FAILED",
            (None, true) => "updated",
            (None, false) => "passed",
        }
    }

    pub fn summary(&self) -> String {
        let passed = || {
            if self.updated {
                "the reference is written".to_owned()
            } else {
                format!("score {:.4}", self.score.unwrap_or(0.0))
            }
        };
        self.fault.clone().unwrap_or_else(passed)
    }

    fn html(&self) -> String {
        let figure = |(png, caption): (&Option<Vec<u8>>, &str)| {
            let data = BASE64_STANDARD.encode(png.as_ref()?);
            Some(format!(
                "<figure><img class=\"{caption}\" alt=\"{caption}\" src=\"data:image/png;base64,{data}\"><figcaption>{caption}</figcaption></figure>\n"
            ))
        };
        let ViewPictures {
            reference,
            result,
            difference,
        } = &self.pictures;
        let figures: String = [
            (reference, "reference"),
            (result, "result"),
            (difference, "difference"),
        ]
        .into_iter()
        .filter_map(figure)
        .collect();
        let word = self.word().to_lowercase();
        let open = if self.fault.is_some() { " open" } else { "" };
        let name = markup(&self.name);
        let summary = markup(&self.summary());
        format!(
            "<details{open}><summary><span class=\"{word}\">{word}</span> <b>{name}</b> {summary}</summary>\n<div class=\"row\">\n{figures}</div></details>\n"
        )
    }
}

pub fn html(title: &str, adapter: &str, views: &[ViewResult]) -> String {
    let (failed, passed): (Vec<&ViewResult>, Vec<&ViewResult>) =
        views.iter().partition(|view| view.fault.is_some());
    let title = markup(title);
    let version = env!("CARGO_PKG_VERSION");
    let heading = format!(
        "<h1>{title}: {} failed, {} passed</h1>\n<p>eyepoint {version}, {}</p>\n",
        failed.len(),
        passed.len(),
        markup(adapter)
    );
    let details: String = failed
        .into_iter()
        .chain(passed)
        .map(ViewResult::html)
        .collect();
    PAGE.replacen("<!-- views -->", &(heading + &details), 1)
}

pub fn junit(title: &str, views: &[ViewResult]) -> String {
    let title = markup(title);
    let failures = views.iter().filter(|view| view.fault.is_some()).count();
    let case = |view: &ViewResult| {
        let failure = view
            .fault
            .as_deref()
            .map(|fault| format!("<failure message=\"{}\"/>", markup(fault)))
            .unwrap_or_default();
        format!(
            "<testcase classname=\"{title}\" name=\"{}\" time=\"{:.3}\">{failure}</testcase>\n",
            markup(&view.name),
            view.seconds
        )
    };
    let cases: String = views.iter().map(case).collect();
    let seconds: f64 = views.iter().map(|view| view.seconds).sum();
    let counts = format!(
        "name=\"{title}\" tests=\"{}\" failures=\"{failures}\" errors=\"0\" time=\"{seconds:.3}\"",
        views.len()
    );
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {counts}>\n<testsuite {counts}>\n{cases}</testsuite>\n</testsuites>\n"
    )
}
