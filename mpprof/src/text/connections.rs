//! The section on connections.

use super::page::{Page, counted};
use crate::report::connections::Connections;

/// Up to this many columns there is room for two digits in each.
const MOST_WIDE_COLUMNS: usize = 24;
/// One-digit columns get a label this often.
const LABEL_EVERY: usize = 8;

pub fn connections(page: &mut Page, connections: &Connections) {
    page.heading("CONNECTIONS");
    let Some(average) = connections.average_message_bytes else {
        return page.line("No point-to-point message was sent.");
    };
    let per_bin = connections.bins[0].len();
    let binned = if per_bin > 1 {
        format!(" Each row and column is the sum over {per_bin} ranks, and is labelled with the first.")
    } else {
        String::new()
    };
    page.paragraph(format!("Point-to-point traffic from each sender to each receiver; _ is none.{binned}"));
    let labels: Vec<String> =
        connections.bins.iter().flat_map(|bin| bin.iter().next()).map(|rank| rank.to_string()).collect();
    matrix(page, "Messages", &connections.messages, &labels);
    matrix(page, "Bytes", &connections.bytes, &labels);
    let messages = counted(connections.total_messages, "message", "messages");
    page.line(format!("The ranks sent {messages} with {} bytes in all.", connections.total_bytes));
    page.line(format!("The average length of point-to-point messages was {average:.0} bytes per message."));
}

fn matrix(page: &mut Page, title: &str, rows: &[Vec<u64>], labels: &[String]) {
    let longest_label = labels.iter().map(String::len).max().unwrap_or(0);
    let is_wide = labels.len() <= MOST_WIDE_COLUMNS;
    let (top, width) = if is_wide { (99.0, longest_label.max(2) + 1) } else { (9.0, 1) };
    let largest = rows.iter().flatten().copied().max().unwrap_or(0);
    let margin = longest_label.max("receiver".len());
    let column_labels: String = match is_wide {
        true => labels.iter().map(|label| format!("{label:>width$}")).collect(),
        false => labels.iter().step_by(LABEL_EVERY).map(|label| format!("{label:<LABEL_EVERY$}")).collect(),
    };

    page.line(format!("{title}, scaled so that {top} stands for {largest}:"));
    page.line(format!(
        "{:margin$} {}sender",
        "",
        " ".repeat(width - if is_wide { labels[0].len() } else { 1 })
    ));
    page.line(format!("{:margin$} {column_labels}", ""));
    page.line("receiver");
    let cell = |&value: &u64| match value {
        0 => format!("{:>width$}", "_"),
        _ => format!("{:>width$.0}", top * value as f64 / largest as f64),
    };
    for (number, row) in rows.iter().enumerate() {
        let others = row.iter().any(|&value| value > 0).then_some("others");
        if let Some(label) = labels.get(number).map(String::as_str).or(others) {
            page.line(format!("{label:>margin$} {}", row.iter().map(cell).collect::<String>()));
        }
    }
    page.gap();
}
