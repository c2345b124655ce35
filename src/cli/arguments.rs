//! Flags that several commands share, and the parsers of their values.

use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;

use clap::builder::{PossibleValue, PossibleValuesParser, RangedU64ValueParser, TypedValueParser};
use strum::{EnumMessage, VariantArray};

use phcdsl_api::{Backend, Data, Gp, Sampler, Sampling};

#[derive(clap::Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "Data")]
pub struct DataFlags {
    /// Read a table from this file; without a name, the model's first table
    #[arg(long = "data", value_name = "[TABLE=]FILE", value_parser = table_file)]
    files: Vec<(Option<String>, PathBuf)>,
    /// Keep these US states, as in IA,IL
    #[arg(long = "state", value_name = "STATES", value_delimiter = ',')]
    states: Vec<String>,
    /// Keep these years, both ends included
    #[arg(long, value_name = "A..B", value_parser = years)]
    years: Option<(i32, i32)>,
    /// Keep rows in which a column has this value
    #[arg(long = "where", value_name = "COLUMN=VALUE", value_parser = pair)]
    pub conditions: Vec<(String, String)>,
    /// Take one of the model's columns from under this header; a key may join several, as in county=province+district
    #[arg(long = "column", value_name = "NAME=HEADER", value_parser = pair)]
    headers: Vec<(String, String)>,
    /// Read this mark or number, such as -99, as a missing value
    #[arg(long, value_name = "[COLUMN=]MARK", value_parser = mark, allow_hyphen_values = true)]
    missing: Vec<(Option<String>, String)>,
    /// Leave out the sites that have no coordinates
    #[arg(long)]
    drop_unlocated: bool,
    /// Give one of the model's constants another value
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = constant)]
    constants: Vec<(String, f64)>,
    /// Sample every latent field, even one that could be integrated out
    #[arg(long)]
    no_integrate: bool,
}

impl DataFlags {
    pub fn data(&self) -> Data {
        let mut data = Data::new();
        for (table, file) in &self.files {
            data = data.input(table.as_deref(), file.into());
        }
        data = self.states.iter().fold(data, |data, state| data.state(state));
        data = self.years.into_iter().fold(data, |data, (first, last)| data.years(first..=last));
        data = self.conditions.iter().fold(data, |data, (name, value)| data.filter(name, value));
        data = self.headers.iter().fold(data, |data, (name, header)| data.column(name, header));
        data = self.missing.iter().fold(data, |data, (column, mark)| match column {
            Some(column) => data.missing_in(column, mark),
            None => data.missing(mark),
        });
        data = self.constants.iter().fold(data, |data, (name, value)| data.set(name, *value));
        data = if self.no_integrate { data.no_integrate() } else { data };
        if self.drop_unlocated { data.drop_unlocated() } else { data }
    }
}

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Sampling")]
pub struct SamplingFlags {
    /// The algorithm
    #[arg(long, value_parser = choice::<Sampler>(), default_value = "nuts")]
    sampler: Sampler,
    /// What computes the density and its gradient
    #[arg(long, value_parser = choice::<Backend>(), default_value_t)]
    backend: Backend,
    /// Independent chains [default: 4]
    #[arg(long, value_name = "N", value_parser = count(1, 1024))]
    chains: Option<usize>,
    /// Steps of each chain spent on tuning [default: suits the sampler]
    #[arg(long, value_name = "N", value_parser = count(0, 100_000_000))]
    warmup: Option<usize>,
    /// Draws kept from each chain [default: suits the sampler, and grows if chains have not mixed]
    #[arg(long, value_name = "N", value_parser = count(1, 100_000_000))]
    draws: Option<usize>,
    /// The same seed gives the same draws, on any number of threads [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = count(1, 1024))]
    threads: Option<usize>,
    /// Higher values take smaller, safer steps
    #[arg(long, value_name = "P", value_parser = open_share)]
    target_accept: Option<f64>,
    /// How Gaussian processes are computed
    #[arg(long, value_parser = choice::<Gp>(), default_value_t)]
    gp: Gp,
}

impl SamplingFlags {
    /// Also holds everything else that runs in parallel to the threads that were asked for.
    pub fn sampling(&self) -> Sampling {
        // It fails only if the pool is already set up.
        let _ =
            rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0)).build_global();
        let mut all = Sampling::new().sampler(self.sampler).backend(self.backend).gp(self.gp);
        all = self.chains.into_iter().fold(all, Sampling::chains);
        all = self.warmup.into_iter().fold(all, Sampling::warmup);
        all = self.draws.into_iter().fold(all, Sampling::draws);
        all = self.seed.into_iter().fold(all, Sampling::seed);
        all = self.threads.into_iter().fold(all, Sampling::threads);
        self.target_accept.into_iter().fold(all, Sampling::target_accept)
    }
}

/// One of the library's structs of options, which cannot be written as literals outside it.
macro_rules! options {
    ($kind:ty { $($field:ident: $value:expr),* $(,)? }) => {{
        let mut options = <$kind>::default();
        $(options.$field = $value;)*
        options
    }};
}
pub(super) use options;

/// Parses one of the library's choices by name, and lists them in the help.
pub fn choice<T>() -> impl TypedValueParser<Value = T>
where
    T: VariantArray + EnumMessage + Display + FromStr<Err = strum::ParseError>,
    T: Clone + Send + Sync,
{
    let value = |choice: &T| {
        PossibleValue::new(choice.to_string()).help(
            choice
                .get_documentation()
                .map(String::from)
                .map_or(clap::builder::Resettable::Reset, |text| {
                    clap::builder::Resettable::Value(text.into())
                }),
        )
    };
    PossibleValuesParser::new(T::VARIANTS.iter().map(value)).try_map(|name| name.parse())
}

pub fn count(least: u64, most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(least..=most)
}

fn table_file(text: &str) -> Result<(Option<String>, PathBuf), String> {
    let is_name =
        |name: &str| !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_');
    match text.split_once('=') {
        Some((name, file)) if is_name(name) && !PathBuf::from(text).exists() => {
            Ok((Some(name.into()), file.into()))
        }
        _ => Ok((None, text.into())),
    }
}

pub fn years(text: &str) -> Result<(i32, i32), String> {
    let (first, last) = text.split_once("..").unwrap_or((text, text));
    match (first.trim().parse(), last.trim().parse()) {
        (Ok(first), Ok(last)) if first <= last => Ok((first, last)),
        (Ok(first), Ok(last)) => {
            Err(format!("the earlier year comes first, as in {last}..{first}"))
        }
        _ => Err("write a range such as 1955..2017, or one year".into()),
    }
}

pub fn pair(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("write a name, `=` and a value")?;
    Ok((name.trim().into(), value.trim().into()))
}

fn mark(text: &str) -> Result<(Option<String>, String), String> {
    if text.strip_prefix("--").is_some_and(|rest| rest.starts_with(char::is_alphabetic)) {
        return Err("write the mark that means missing, as in --missing -99".into());
    }
    Ok(match pair(text) {
        Ok((column, mark)) if !column.is_empty() => (Some(column), mark),
        _ => (None, text.trim().into()),
    })
}

pub fn constant(text: &str) -> Result<(String, f64), String> {
    let (name, value) = pair(text)?;
    let number = value.parse().ok().filter(|number: &f64| number.is_finite());
    Ok((name, number.ok_or("the value must be a number")?))
}

fn open_share(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|share| 0.0 < *share && *share < 1.0)
        .ok_or("write a number between 0 and 1, such as 0.9".into())
}

pub fn coverage(text: &str) -> Result<f64, String> {
    let share = text.trim().parse().ok().filter(|share| 0.0 < *share && *share <= 1.0);
    share.ok_or("coverage is a share above 0 and at most 1: write 0.9 for 90%".into())
}
