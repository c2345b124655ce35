//! `phcdsl game`

use std::path::PathBuf;

use super::output::{Cell, Format, Sheet, WorkbookFlag, warn};
use super::plan_flags::{SelectionFlags, remarking};
use phcdsl_backtest::{Folder, Results};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_plan::{self as plan, Market, Plan, Request, Split};
use phcdsl_rating::{Baseline, Record};

/// Play a backtest's forecasts against RMA's rates: retain or cede, judged by what was paid
#[derive(clap::Args)]
#[command(after_help = "Example:
  phcdsl game backtests/iowa --business area_business.csv --crop corn \\
    --prices prices.csv --correlation -0.4")]
pub struct Game {
    /// A folder written by `backtest`
    backtest: PathBuf,
    /// RMA's business: county, year, plan, coverage, liability, premium and indemnity
    #[arg(long, value_name = "FILE")]
    business: PathBuf,
    /// The plans to play, by name or file
    #[arg(long = "plan", value_name = "NAME|FILE", value_delimiter = ',', default_value = "all")]
    plans: Vec<String>,
    /// RMA's expected yields, by county and year
    #[arg(long, value_name = "FILE")]
    expected: Option<PathBuf>,
    /// The method whose means stand in for them, or `own` [default: hckg if it is there, else own]
    #[arg(long, value_name = "METHOD", conflicts_with = "expected")]
    stand_in: Option<String>,
    /// A table of each year's volatility, without which revenue plans are not played
    #[arg(long, value_name = "FILE")]
    prices: Option<PathBuf>,
    /// Of a county's yield with the price [default: 0]
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    correlation: Option<f64>,
    /// Give each year's accounts instead of the totals and tests
    #[arg(long)]
    by_year: bool,
    /// How results are printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    workbook: WorkbookFlag,
    #[command(flatten)]
    selection: SelectionFlags,
}

const ACCOUNTS: [&str; 7] = [
    "rows",
    "premium",
    "retained_share",
    "loss_ratio",
    "retained_loss_ratio",
    "ceded_loss_ratio",
    "own_loss_ratio",
];

impl Game {
    pub fn run(self) -> Result<()> {
        self.workbook.check()?;
        let request = Request {
            plans: Plan::find_all(&self.plans)?,
            market: Market {
                correlation: self.correlation,
                table: self.prices.clone(),
                ..Market::default()
            },
            expected: self.expected.clone(),
            selection: self.selection.selection(),
            ..Request::default()
        };
        let results = Results::merge(&[Folder::at(&self.backtest)])?;
        let mut all = results.series();
        let fullest = all.iter().map(|series| series.omission).fold(f64::INFINITY, f64::min);
        all.retain(|series| series.omission == fullest && !series.shared.is_empty());
        if all.is_empty() {
            return Err(Diagnostic::new("the backtest has no forecast that all its methods made")
                .with_hint("fits.csv and left_out.csv give the reasons"));
        }
        for series in &all {
            if let count @ 1.. = series.fits.iter().filter(|(_, fit)| fit.is_flagged()).count() {
                warn(&format!(
                    "{count} fits of `{}` did not converge; see fits.csv",
                    series.method
                ));
            }
        }
        let methods: Vec<(&str, &[Record])> =
            all.iter().map(|series| (series.method, &series.shared[..])).collect();
        let trend =
            Some(Baseline::Hckg.name()).filter(|name| methods.iter().any(|(own, _)| own == name));
        let stand_in = self.stand_in.as_deref().or(trend).filter(|name| *name != "own");
        let games =
            remarking(|remarks| plan::play(&request, &self.business, &methods, stand_in, remarks))?;
        self.workbook
            .publish(&if self.by_year { by_year(&games) } else { totals(&games) }, self.format)
    }
}

fn row(game: &plan::Game, years: Cell, split: &Split) -> Vec<Cell> {
    let whole = split.whole();
    let own = (split.fair_premium > 0.0).then(|| whole.indemnity / split.fair_premium);
    let mut row = vec![
        (&game.method).into(),
        game.plan.as_deref().unwrap_or("all").into(),
        years,
        whole.rows.into(),
    ];
    row.extend([whole.premium, split.retained.premium / whole.premium].map(Cell::from));
    row.extend(
        [whole.loss_ratio(), split.retained.loss_ratio(), split.ceded.loss_ratio(), own]
            .map(Cell::from),
    );
    row
}

fn by_year(games: &[plan::Game]) -> Sheet {
    let mut sheet = Sheet::new(&[&["method", "plan", "year"][..], &ACCOUNTS].concat());
    for game in games {
        game.years.iter().for_each(|(&year, split)| sheet.push(row(game, year.into(), split)));
    }
    sheet
}

fn totals(games: &[plan::Game]) -> Sheet {
    let tests = ["wins", "losses", "p_value", "gain", "gain_q05", "gain_q95"];
    let mut sheet = Sheet::new(&[&["method", "plan", "years"][..], &ACCOUNTS, &tests].concat());
    for game in games {
        let (test, (low, high)) = (game.sign_test(), game.gain_interval().unzip());
        let mut row = row(game, game.years.len().into(), &game.total());
        row.extend([test.wins, test.losses].map(Cell::from));
        let p_value = (test.wins + test.losses > 0).then(|| test.p_value());
        row.extend([p_value, Some(game.gain()), low, high].map(Cell::from));
        sheet.push(row);
    }
    sheet
}
