//! A suite's results as one HTML page that needs nothing else, and as JUnit XML.

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::base::units::markup;

const PAGE: &str = include_str!("../../assets/report.html");

#[derive(Default)]
pub struct ViewResult {
    pub name: String,
    /// `None` if nothing could be compared.
    pub score: Option<f64>,
    pub threshold: f64,
    /// Why the view failed.
    pub fault: Option<String>,
    pub updated: bool,
    pub seconds: f64,
    /// PNGs of the reference, the result and their difference. An equal view has the result alone.
    pub pictures: [Option<Vec<u8>>; 3],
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
        let annotations: String = self
            .pictures
            .iter()
            .zip(["reference", "result", "difference"])
            .filter_map(figure)
            .collect();
        let (word, open) = (
            self.word().to_lowercase(),
            if self.fault.is_some() { " open" } else { "" },
        );
        let (name, summary) = (markup(&self.name), markup(&self.summary()));
        format!(
            "<details{open}><summary><span class=\"{word}\">{word}</span> <b>{name}</b> {summary}</summary>\n<div class=\"row\">\n{annotations}</div></details>\n"
        )
    }
}

pub fn html(title: &str, adapter: &str, view_results: &[ViewResult]) -> String {
    let (failed, passed): (Vec<&ViewResult>, Vec<&ViewResult>) = view_results
        .iter()
        .partition(|view_result| view_result.fault.is_some());
    let (title, version) = (markup(title), env!("CARGO_PKG_VERSION"));
    let heading = format!(
        "<h1>{title}: {} failed, {} passed</h1>\n<p>eyepoint {version}, {}</p>\n",
        failed.len(),
        passed.len(),
        markup(adapter)
    );
    let views: String = failed
        .into_iter()
        .chain(passed)
        .map(ViewResult::html)
        .collect();
    PAGE.replacen("<!-- views -->", &(heading + &views), 1)
}

pub fn junit(title: &str, view_results: &[ViewResult]) -> String {
    let (title, failures) = (
        markup(title),
        view_results
            .iter()
            .filter(|view_result| view_result.fault.is_some())
            .count(),
    );
    let case = |view_result: &ViewResult| {
        let failure = view_result
            .fault
            .as_deref()
            .map(|fault| format!("<failure message=\"{}\"/>", markup(fault)))
            .unwrap_or_default();
        format!(
            "<testcase classname=\"{title}\" name=\"{}\" time=\"{:.3}\">{failure}</testcase>\n",
            markup(&view_result.name),
            view_result.seconds
        )
    };
    let (cases, seconds): (String, f64) = (
        view_results.iter().map(case).collect(),
        view_results
            .iter()
            .map(|view_result| view_result.seconds)
            .sum(),
    );
    let counts = format!(
        "name=\"{title}\" tests=\"{}\" failures=\"{failures}\" errors=\"0\" time=\"{seconds:.3}\"",
        view_results.len()
    );
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {counts}>\n<testsuite {counts}>\n{cases}</testsuite>\n</testsuites>\n"
    )
}
