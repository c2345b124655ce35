//! Premiums, portfolios, baselines and rating games.

mod baseline;
mod curve;
mod empirical;
mod forecast;
mod gain;
mod games;
mod joint;
mod loss_ratio;
mod panel;
mod portfolio;
mod premium;
mod rates;
mod record;
mod scores;
#[cfg(test)]
mod tests;

pub use baseline::Baseline;
pub use empirical::{Empirical, with_forecast};
pub use forecast::Forecast;
pub use gain::{Programme, economic_gain};
pub use games::{SignTest, cede_or_retain, county_test, relative_loss_test};
pub use joint::{Ensemble, Exposures, JointRecord, PortfolioYear};
pub use loss_ratio::{county_accounts, loss_ratios};
pub use panel::Panel;
pub use portfolio::{Holding, joint_yields, total_losses};
pub use premium::{Premium, group_risk_payment, premium};
pub use rates::{Rated, SiteRates, rates};
pub use record::{Case, Record};
pub use scores::{pit_test, scores};
