//! The names of the built-in functions and distributions.

use crate::tree::ArealFamily;
use phcdsl_dist::Family;

/// One list gives both the enum and its names, so that neither can lack a function.
macro_rules! functions {
    ($($variant:ident $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Function {
            $($variant,)*
        }

        impl Function {
            pub const NAMED: &[(&str, Function)] = &[$(($name, Function::$variant),)*];
        }
    };
}

functions! {
    Exp "exp",
    Log "log",
    Log1p "log1p",
    Log10 "log10",
    Sqrt "sqrt",
    Abs "abs",
    Logit "logit",
    InvLogit "inv_logit",
    Softplus "softplus",
    Lgamma "lgamma",
    NormalCdf "normal_cdf",
    NormalQuantile "normal_quantile",
    Sin "sin",
    Cos "cos",
    Asin "asin",
    Acos "acos",
    Atan "atan",
    Tanh "tanh",
    Floor "floor",
    Ceil "ceil",
    Round "round",
    If "if",
    Coalesce "coalesce",
    IsMissing "is_missing",
    Sum "sum",
    Count "count",
    Mean "mean",
    Sd "sd",
    Var "var",
    Median "median",
    Min "min",
    Max "max",
    Standardize "standardize",
    Slope "slope",
    Intercept "intercept",
    Lag "lag",
    MovingAverage "moving_average",
    Recurrence "recurrence",
    Cumsum "cumsum",
    StateProbability "state_probability",
    Euclidean "euclidean",
    Chordal "chordal",
    Variogram "variogram",
    FittedSill "fitted_sill",
    FittedRange "fitted_range",
    Covariates "covariates",
    Factor "factor",
    Spline "spline",
    Hsgp "hsgp",
    SpectralSd "spectral_sd",
    Eigenbasis "eigenbasis",
    Eigenvalue "eigenvalue",
    Dot "dot",
    Neighbours "neighbours",
    Neighbors "neighbors",
}

impl Function {
    pub fn named(name: &str) -> Option<Function> {
        Function::NAMED.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
    }

    /// Whether it can stand left of a `~` as a transform of a column, row by row.
    pub fn is_transform(self, unnamed_arguments: usize) -> bool {
        use Function::*;
        match self {
            Min | Max => unnamed_arguments > 1,
            Asin | Acos | Atan => true,
            Covariates | Factor | Spline | Hsgp | SpectralSd | Eigenbasis | Eigenvalue | Dot
            | Neighbours | Neighbors => false,
            Exp | Log | Log1p | Log10 | Sqrt | Abs | Logit | InvLogit | Softplus | Lgamma
            | NormalCdf | NormalQuantile | Sin | Cos | Tanh | Floor | Ceil | Round | If
            | Coalesce | Standardize => true,
            IsMissing | Sum | Count | Mean | Sd | Var | Median | Slope | Intercept | Lag
            | MovingAverage | Recurrence | Cumsum | StateProbability | Euclidean | Chordal
            | Variogram | FittedSill | FittedRange => false,
        }
    }
}

/// What can be called to the right of a `~`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Constructor {
    Family(Family),
    Gp,
    Lkj,
    Multivariate {
        has_df: bool,
    },
    Areal(ArealFamily),
    Truncated,
    Mixture,
    Hurdle,
    Censored,
    Weighted,
    HiddenMarkov,
    /// One that the model defines.
    Custom,
}

impl Constructor {
    pub fn all() -> impl Iterator<Item = (&'static str, Constructor)> {
        use Constructor::{Gp, Mixture, Truncated};
        let observed = [
            ("hurdle", Constructor::Hurdle),
            ("censored", Constructor::Censored),
            ("weighted", Constructor::Weighted),
            ("hidden_markov", Constructor::HiddenMarkov),
        ];
        let families = Family::ALL.iter().map(|&one| (one.name(), Constructor::Family(one)));
        let areal = [ArealFamily::Icar, ArealFamily::Car, ArealFamily::Leroux, ArealFamily::Bym2];
        let joint = [
            ("multi_normal", Constructor::Multivariate { has_df: false }),
            ("multi_student_t", Constructor::Multivariate { has_df: true }),
            ("lkj", Constructor::Lkj),
        ];
        let families =
            families.chain(joint).chain(areal.map(|one| (one.name(), Constructor::Areal(one))));
        families.chain([("gp", Gp), ("truncated", Truncated), ("mixture", Mixture)]).chain(observed)
    }

    pub fn named(name: &str) -> Option<Constructor> {
        Constructor::all().find(|entry| entry.0 == name).map(|entry| entry.1)
    }
}
