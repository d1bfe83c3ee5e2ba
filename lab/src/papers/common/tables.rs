//! The experiments' tables. A cell holds our figure, and the paper's in brackets.

pub fn beside(ours: f64, papers: Option<f64>) -> String {
    papers.map_or(format!("{ours:.1}"), |papers| format!("{ours:.1} ({papers:.1})"))
}

pub fn table(title: &str, headings: &[&str], rows: &[Vec<String>]) -> String {
    let line = |cells: &[String]| format!("| {} |\n", cells.join(" | "));
    let headings: Vec<String> = headings.iter().map(|&heading| heading.into()).collect();
    format!(
        "{title}\n\n{}{}|\n{}\n",
        line(&headings),
        "|---".repeat(headings.len()),
        rows.iter().map(|row| line(row)).collect::<String>()
    )
}
