//! The report as text. Scripts grep for "Total duration is" and "Fraction spent in MPI", so each
//! stands once, on a line of its own.

mod calls;
mod connections;
mod load;
mod overview;
mod page;

use crate::report::Report;

pub fn render(report: &Report) -> String {
    let mut page = page::Page::default();
    page.heading("VERDICT");
    report.verdict.sentences.iter().for_each(|sentence| page.wrapped(sentence));
    overview::states(&mut page, &report.states, &report.overview);
    overview::overview(&mut page, &report.overview);
    load::load_balance(&mut page, &report.load_balance);
    calls::routines(&mut page, &report.routines);
    calls::sites(&mut page, &report.sites);
    calls::sizes(&mut page, &report.sizes);
    calls::time_dependence(&mut page, &report.time_dependence);
    connections::connections(&mut page, &report.connections);
    page.finish()
}
