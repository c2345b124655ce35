//! The program as its users run it. One binary holds every topic, since each costs a link.

mod backtest;
mod conformance;
mod forecasts;
mod library;
mod models;
mod portfolio;
mod reference;
mod report;
mod score;
mod simulate;
mod starting;
mod support;
