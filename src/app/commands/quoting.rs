//! Quoting the words of a command for the shell that the user will paste it into.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shell {
    Posix,
    /// PowerShell.
    Pwsh,
    Cmd,
}

impl Shell {
    /// On Windows, the shell that started the program leaves its traces in the environment. With
    /// none, it is the terminal's default.
    pub fn of_user() -> Self {
        let is_set = |name: &str| std::env::var_os(name).is_some();
        if !cfg!(windows) || is_set("MSYSTEM") || is_set("SHELL") {
            Self::Posix
        } else if is_set("PROMPT") {
            Self::Cmd
        } else {
            Self::Pwsh
        }
    }

    pub fn quote(self, word: &str) -> String {
        // PowerShell takes a comma as making a list, and cuts a flag at its first point.
        let plain_marks = if self == Self::Posix {
            "-_=.,/:+"
        } else {
            "-_=/\\"
        };
        if !word.is_empty()
            && word
                .chars()
                .all(|letter| letter.is_alphanumeric() || plain_marks.contains(letter))
        {
            return word.to_owned();
        }
        match self {
            Self::Posix => shlex::try_quote(&word.replace('\0', ""))
                .unwrap_or_default()
                .into_owned(),
            Self::Pwsh if word.contains(['$', '`', '"', '“', '”', '„']) || word.ends_with('\\') =>
            {
                // It takes typographic quotes for quotes too.
                let doubled = |letter: char| {
                    std::iter::repeat_n(
                        letter,
                        if "'‘’‚‛".contains(letter) {
                            2
                        } else {
                            1
                        },
                    )
                };
                format!("'{}'", word.chars().flat_map(doubled).collect::<String>())
            }
            // Double quotes mean the same to both, so a wrong guess of the shell seldom matters.
            Self::Pwsh => format!("\"{word}\""),
            Self::Cmd => {
                // Only outside the quotes can a percent sign be escaped.
                let pieces: Vec<String> = word.split('%').map(in_windows_quotes).collect();
                pieces.join("^%")
            }
        }
    }
}

/// Backslashes are doubled where they stand before a quote.
fn in_windows_quotes(text: &str) -> String {
    let with_doubled_end =
        |piece: &str| format!("{piece}{}", &piece[piece.trim_end_matches('\\').len()..]);
    let pieces: Vec<String> = text.split('"').map(with_doubled_end).collect();
    format!("\"{}\"", pieces.join("\"\""))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_shell_gets_its_own_quotes() {
        let in_all =
            |word: &str| [Shell::Posix, Shell::Pwsh, Shell::Cmd].map(|shell| shell.quote(word));
        assert_eq!(in_all("--lod=2"), ["--lod=2"; 3]);
        assert_eq!(
            in_all("--eye=1.5,2"),
            ["--eye=1.5,2", "\"--eye=1.5,2\"", "\"--eye=1.5,2\""]
        );
        assert_eq!(
            in_all(r"C:\Jo's $5%\")[1..],
            [r"'C:\Jo''s $5%\'", r#""C:\Jo's $5"^%"\\""#]
        );
        let awkward = r#"a b'c"d$e\f!"#;
        assert_eq!(
            shlex::split(&Shell::Posix.quote(awkward)).unwrap(),
            [awkward]
        );
    }
}
