//! Columns that the model does not read, but which show that its rows are not one series.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use crate::cells::{is_number, number};
use crate::extras::Extra;
use crate::log::Log;
use crate::mixture::refusal;
use crate::text::{fold, listed, option, quoted, words};
use phcdsl_diagnostic::Result;

/// Headers over what was grown, how, or what was measured; in English, Spanish, Portuguese, French
/// and German.
const SERIES: &str = "irrigation irrigated irr irrig watering water practice practices crop crops \
    commodity product produce item element measure indicator variable statistic statisticcat \
    series strucpro util utilization species cultivo producto riego modalidad cultura produto \
    lavoura variavel culture produit kultur frucht fruchtart";
/// Headers that may be over a series, or over a mere description.
const DOUBTFUL: &str = "type class variety season cycle system regime category tipo ciclo safra \
    province provincia state estado uf region country";
/// Words that leave a header's meaning as it is.
const FILLERS: &str = "name code id desc description label type status system regime method prodn \
    production farming cropping is of de nombre nome codigo tipo";
/// Values that name a series under any header. Those of one group mean the same.
const KINDS: [&str; 30] = [
    "irrigated irr riego irrigado irrigue bewassert",
    "nonirrigated notirrigated unirrigated nirr dryland rainfed secano sequeiro temporal",
    "organic",
    "conventional",
    "corn maize maiz milho mais",
    "soybeans soybean soy soya soja",
    "wheat trigo ble weizen",
    "winterwheat",
    "springwheat",
    "durum durumwheat",
    "sorghum grainsorghum sorgo",
    "barley cebada orge gerste",
    "oats avena",
    "rye",
    "rice arroz paddy",
    "cotton algodon algodao",
    "canola rapeseed colza",
    "sunflower girasol",
    "grain",
    "silage",
    "winter",
    "spring",
    "kharif",
    "rabi",
    "yield",
    "production",
    "area areaharvested acres",
    "buacre buac bushels bushel bu",
    "kgha",
    "tha tonnesha tonsacre",
];
/// A crop under such a header is not the one that was measured.
const OTHER_CROP: &str = "previous prev prior preceding last next rotation cover main dominant";

/// The outcome's step, as a ratio, at a change of label that shows the label to name a series.
const MIN_STEP: f64 = 1.4;
/// The step is between the means of so many rows on either side.
const MAX_STEP_ROWS: usize = 5;
const MIN_STEP_ROWS: usize = 3;
const MAX_LABELS: usize = 12;

fn is_in(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

/// The kept rows of a table of observations.
pub struct Panel<'a> {
    /// Each site's rows, in order of time.
    pub sites: Vec<&'a [usize]>,
    pub outcome: &'a [f64],
}

/// An extra column, with its spellings of one value made one.
struct Labels<'a> {
    extra: &'a Extra,
    /// For each of the extra's values, the first that differs only in case or punctuation.
    same: Vec<usize>,
    /// The values that kept rows have.
    used: BTreeSet<usize>,
}

impl<'a> Labels<'a> {
    fn new(extra: &'a Extra, panel: &Panel) -> Self {
        let mut first = BTreeMap::new();
        let values = extra.values.iter().enumerate();
        let same: Vec<usize> =
            values.map(|(at, text)| *first.entry(fold(text)).or_insert(at)).collect();
        let rows = panel.sites.iter().copied().flatten();
        Labels { extra, used: rows.map(|&row| same[extra.at(row)]).collect(), same }
    }

    fn at(&self, row: usize) -> usize {
        self.same[self.extra.at(row)]
    }

    fn texts(&self) -> impl Iterator<Item = &'a str> {
        self.used.iter().map(|&at| self.extra.values[at].as_str())
    }

    fn is_headed(&self, list: &str) -> bool {
        let all = words(&self.extra.header);
        let own: Vec<_> = all.iter().filter(|word| !is_in(FILLERS, word)).collect();
        let is_coded = all.iter().any(|word| is_in("code id codigo", word))
            || self.texts().all(|text| matches!(text, "0" | "1"));
        let is_named = match own.is_empty() {
            true => all.iter().any(|word| is_in(list, word)),
            false => own.iter().all(|word| is_in(list, word)),
        };
        is_named && (is_coded || !self.texts().any(is_number))
    }

    fn names_kinds(&self) -> bool {
        let kind = |text: &str| KINDS.iter().position(|group| is_in(group, &fold(text)));
        let kinds: BTreeSet<usize> = self.texts().filter_map(kind).collect();
        // Irrigated beside any other label, such as All, is a mixture too.
        (kinds.len() > 1 || kinds.first().is_some_and(|&kind| kind < 2))
            && self.used.len() <= 4 * MAX_LABELS
            && !words(&self.extra.header).iter().any(|word| is_in(OTHER_CROP, word))
    }

    fn changes_within_a_site(&self, panel: &Panel) -> bool {
        panel.sites.iter().any(|rows| rows.iter().any(|&row| self.at(row) != self.at(rows[0])))
    }

    /// Whether the label changes once in a site, and most such sites' outcome steps there.
    fn marks_a_step(&self, panel: &Panel) -> bool {
        let is_text = |text: &str| text.is_empty() || number(text).is_none();
        if self.used.len() > MAX_LABELS || !self.texts().all(is_text) {
            return false;
        }
        let mean = |rows: &mut dyn Iterator<Item = &usize>| {
            let values = rows.map(|&row| panel.outcome[row]).filter(|value| *value > 0.0);
            let values: Vec<f64> = values.take(MAX_STEP_ROWS).collect();
            (values.len() >= MIN_STEP_ROWS)
                .then(|| values.iter().sum::<f64>() / values.len() as f64)
        };
        let (mut changing, mut stepping) = (0, 0);
        for rows in &panel.sites {
            let spells: Vec<_> = rows.chunk_by(|&a, &b| self.at(a) == self.at(b)).collect();
            changing += usize::from(spells.len() > 1);
            if let [before, after] = spells[..]
                && let Some((a, b)) = mean(&mut before.iter().rev()).zip(mean(&mut after.iter()))
            {
                stepping += usize::from(a.max(b) > MIN_STEP * a.min(b));
            }
        }
        2 * stepping > changing
    }
}

/// Refuses a site whose rows are of several series, and warns where that is in doubt.
pub fn check(extras: &[Extra], panel: &Panel, log: &mut Log) -> Result<()> {
    let free = extras.iter().filter(|extra| !extra.is_chosen && extra.values.len() > 1);
    let (mut mixed, mut doubtful) = (Vec::new(), Vec::new());
    for labels in free.map(|extra| Labels::new(extra, panel)).filter(|one| one.used.len() > 1) {
        let is_series = labels.is_headed(SERIES) || labels.names_kinds();
        if !labels.changes_within_a_site(panel) {
            doubtful.extend(is_series.then_some((labels, "from site to site")));
        } else if is_series || labels.marks_a_step(panel) {
            mixed.push(labels);
        } else if labels.is_headed(DOUBTFUL) {
            doubtful.push((labels, "within a site"));
        }
    }
    if !mixed.is_empty() {
        let mut counts: BTreeMap<Vec<usize>, usize> = BTreeMap::new();
        for &row in panel.sites.iter().copied().flatten() {
            *counts.entry(mixed.iter().map(|labels| labels.at(row)).collect()).or_default() += 1;
        }
        let choice = |(values, rows): (Vec<usize>, usize)| {
            let each = mixed.iter().zip(values);
            let each =
                each.map(|(one, at)| option("where", &one.extra.header, &one.extra.values[at]));
            (each.collect::<Vec<_>>().join(" "), rows)
        };
        let mut choices: Vec<_> = counts.into_iter().map(choice).collect();
        choices.sort_by_key(|(_, rows)| Reverse(*rows));
        let headers: Vec<&str> = mixed.iter().map(|labels| labels.extra.header.as_str()).collect();
        return Err(refusal(&log.file, &headers, &choices));
    }
    for (labels, how) in doubtful {
        let header = &labels.extra.header;
        log.warn(format_args!(
            "{} differs {how} ({}), and all are read as one series; if they are not, choose with \
             {}, and if they are, give a ⟦where⟧ for each",
            quoted(header),
            listed(labels.texts().map(quoted), 4),
            option("where", header, labels.texts().next().unwrap_or_default())
        ));
    }
    Ok(())
}

/// The column that tells the most of these pairs of rows apart. Of equals, it is the one with the
/// fewest values, as a province has fewer than a column of figures.
pub fn telling_apart<'a>(extras: &'a [Extra], pairs: &[[usize; 2]]) -> Option<&'a Extra> {
    let is_label = |extra: &&Extra| {
        let is_measure = |text: &String| is_number(text) && text.contains(['.', ',']);
        extra.at(pairs[0][0]) != extra.at(pairs[0][1]) && !extra.values.iter().any(is_measure)
    };
    let merit = |extra: &&Extra| {
        let apart = pairs.iter().filter(|[a, b]| extra.at(*a) != extra.at(*b)).count();
        let is_text = !extra.values.iter().any(|text| is_number(text));
        (Reverse(apart), extra.values.len(), !is_text)
    };
    extras.iter().filter(is_label).min_by_key(merit)
}
