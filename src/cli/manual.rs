//! The shell completions and man pages, made from the flags' own definitions.

use std::path::PathBuf;

use clap::ValueEnum;
use clap_complete::Shell;
use serde_json::json;

use super::help;
use super::output::{CommandOutput, Run};
use crate::base::error::Result;

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder to write `man` and `completions` into
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
}

pub fn run(Arguments { output }: Arguments, run: &mut Run) -> Result<CommandOutput> {
    let mut program = help::program(help::Kinds::All).disable_help_subcommand(true);
    program.build();
    let mut files = Vec::new();
    for command in program.get_subcommands().chain([&program]) {
        let page = clap_mangen::Man::new(command.clone())
            .source(concat!("eyepoint ", env!("CARGO_PKG_VERSION")));
        files.push(output.join("man").join(page.get_filename()));
        run.files
            .add(&files[files.len() - 1], |out| page.render(out))?;
    }
    for &shell in Shell::value_variants() {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut program, "eyepoint", &mut script);
        files.push(
            output
                .join("completions")
                .join(clap_complete::Generator::file_name(&shell, "eyepoint")),
        );
        run.files
            .add(&files[files.len() - 1], |out| out.write_all(&script))?;
    }
    Ok(CommandOutput::new(
        json!({ "files": files }),
        files
            .iter()
            .map(|file| format!("{}\n", file.display()))
            .collect::<String>(),
    ))
}
