//! Premiums, baselines, backtests and rating games.
