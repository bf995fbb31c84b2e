//! How well the chains mixed: traces, rank plots and pairs.

use anyhow::Result;
use ssmc::{Posterior, SummaryRow};

use super::canvas::{Axis, Canvas, shortened, spaced};
use super::fits::{COUNTED, traces};
use super::page::{Figure, Page, Width};

/// The parameters whose chains are shown, and those of them that are not folded away.
const SHOWN: usize = 12;
const OPEN: usize = 4;
const BINS: usize = 20;
const COLOURS: [&str; 6] = ["bar c0", "bar c1", "bar c2", "bar c3", "bar c4", "bar c5"];
/// The parameters in the pairs, and the most ordinary and divergent draws in each pair.
const PAIRED: usize = 5;
const DOTS: [usize; 2] = [400, 100];

fn ess(row: &SummaryRow) -> f64 {
    row.ess_bulk.min(row.ess_tail)
}

/// The rows that vary, with those first that are furthest from an R-hat of 1.01 and an ESS of 400.
fn worst_first<'a>(rows: &[&'a SummaryRow]) -> Vec<&'a SummaryRow> {
    let badness = |row: &SummaryRow| ((row.rhat - 1.0) / 0.01).max(400.0 / ess(row)).max(0.0);
    let mut rows: Vec<_> = rows.iter().copied().filter(|row| row.sd != 0.0).collect();
    rows.sort_by(|a, b| badness(b).total_cmp(&badness(a)));
    rows
}

/// For each chain and each bin of the pooled ranks, its draws there as a multiple of its fair share. Equal draws
/// fall in one bin, and a bin that they leave empty has NaN.
fn rank_shares(chains: &[&[f64]]) -> Vec<[f64; BINS]> {
    let mut all = chains.concat();
    all.sort_unstable_by(f64::total_cmp);
    let edges: Vec<_> = (1..BINS).filter_map(|at| all.get(at * all.len() / BINS)).collect();
    let count = |draws: &[f64]| {
        let mut bins = [0.0; BINS];
        draws.iter().for_each(|draw| bins[edges.partition_point(|&edge| edge <= draw)] += 1.0);
        bins
    };
    let counts: Vec<_> = chains.iter().map(|draws| count(draws)).collect();
    let shares = |(own, draws): (&[f64; BINS], &&[f64])| {
        let pooled = |at: usize| counts.iter().map(|bins| bins[at]).sum::<f64>();
        std::array::from_fn(|at| own[at] / draws.len() as f64 * all.len() as f64 / pooled(at))
    };
    counts.iter().zip(chains).map(shares).collect()
}

fn ranks(chains: &[&[f64]]) -> Canvas {
    let (mut canvas, shares) = (Canvas::new(480.0, 170.0), rank_shares(chains));
    let shares = &shares[..shares.len().min(COLOURS.len())];
    let height = 146.0 / shares.len() as f64;
    let unit = (height - 3.0) / shares.iter().flatten().copied().fold(1.5, f64::max);
    for (chain, own) in shares.iter().enumerate() {
        let (y, x) = (4.0 + height * (chain + 1) as f64, |bin: usize| 60.0 + 20.0 * bin as f64);
        let bars = own.iter().enumerate().map(|(bin, share)| [x(bin), y, x(bin), y - unit * share]);
        canvas.lines(COLOURS[chain], bars);
        canvas.lines("rule", [[50.0, y - unit, 450.0, y - unit]]);
    }
    canvas.text((50.0, 160.0), "start", "lowest draws");
    canvas.text((450.0, 160.0), "end", "highest draws");
    canvas
}

pub fn chains(page: &mut Page, posterior: &Posterior, rows: &[&SummaryRow]) -> Result<()> {
    let rows = worst_first(rows);
    if rows.is_empty() {
        return Ok(());
    }
    page.heading("The chains, worst first");
    page.paragraph(
        "Each chain has a colour. On the left their traces should overlap. On the right all the draws are \
         ranked, and each chain should have an even share of every rank, which is the dashed line.",
    );
    for (at, row) in rows.iter().take(SHOWN).enumerate() {
        if at == OPEN {
            page.fold(&format!("The next {}", rows.len().min(SHOWN) - OPEN));
        }
        let name = row.element.to_string();
        let chains = posterior.draws(&name)?;
        let caption = format!("{name}: R-hat {:.3}, ESS {:.0}", row.rhat, ess(row));
        page.figure(
            COUNTED,
            Figure { caption: caption.replace("NaN", "NA"), layers: traces(&chains) },
        )?;
        page.picture(Width::Half, &format!("Ranks of {name}"), &ranks(&chains).svg());
    }
    page.left_out(rows.len().saturating_sub(SHOWN));
    page.unfold();
    Ok(())
}

/// How far the divergent draws lie to one side: the share of them below the median, less a half.
fn lopsidedness(draws: &[f64], median: f64, divergent: &[usize]) -> f64 {
    let below = divergent.iter().filter(|&&at| draws[at] < median).count();
    (below as f64 / divergent.len() as f64 - 0.5).abs()
}

pub fn pairs(page: &mut Page, posterior: &Posterior, rows: &[&SummaryRow]) -> Result<()> {
    let counts = posterior.divergences().unwrap_or_default().concat();
    let divergent: Vec<_> = (0..counts.len()).filter(|&at| counts[at] > 0.0).collect();
    // With few divergences their side is chance.
    let looks_aside = divergent.len() >= 10;
    let mut rows = worst_first(rows);
    rows.sort_by_key(|row| !row.element.index.is_empty());
    let mut chosen = Vec::new();
    for row in rows.into_iter().take(if looks_aside { 30 } else { PAIRED }) {
        let draws = posterior.draws(&row.element.to_string())?.concat();
        let aside = if looks_aside { lopsidedness(&draws, row.median, &divergent) } else { 0.0 };
        chosen.push((aside, row.element.to_string(), draws));
    }
    chosen.sort_by(|a, b| b.0.total_cmp(&a.0));
    chosen.truncate(PAIRED);
    if chosen.len() < 2 {
        return Ok(());
    }
    page.heading("Pairs");
    page.paragraph(&format!(
        "A narrow ridge shows parameters that the data can hardly tell apart. {}",
        match divergent.is_empty() {
            true if counts.is_empty() => "",
            true => "No trajectory diverged.",
            false => "Red marks the draws at which a trajectory diverged. Where they gather, the chains may miss something.",
        }
    ));
    let places = [
        Vec::from_iter(spaced(chosen[0].2.len(), DOTS[0])),
        Vec::from_iter(spaced(divergent.len(), DOTS[1]).map(|at| divergent[at])),
    ];
    let (width, height, count) = (218.0, 156.0, chosen.len() - 1);
    let bottom = height * count as f64;
    let mut canvas = Canvas::new(960.0, bottom + 40.0);
    let axis =
        |draws: &[f64], pixels| Axis::new(places.iter().flatten().map(|&at| draws[at]), pixels);
    for (row, (_, name, ys)) in chosen[1..].iter().enumerate() {
        let (top, low) = (height * row as f64 + 22.0, height * (row + 1) as f64);
        let up = axis(ys, (low, top));
        canvas.text((60.0, top - 10.0), "start", &shortened(name, 60));
        up.ticks(4).iter().for_each(|(y, text)| canvas.text((54.0, *y), "end", text));
        for (column, (_, name, xs)) in chosen[..=row].iter().enumerate() {
            let (left, right) = (60.0 + width * column as f64, 44.0 + width * (column + 1) as f64);
            let across = axis(xs, (left, right));
            canvas.lines("frame", [[left, top, left, low], [left, low, right, low]]);
            for (class, places) in ["draw", "divergent"].into_iter().zip(&places) {
                canvas
                    .dots(class, places.iter().map(|&at| (across.place(xs[at]), up.place(ys[at]))));
            }
            if row + 1 == count {
                let ticks = across.ticks(4);
                ticks.iter().for_each(|(x, text)| canvas.text((*x, low + 11.0), "middle", text));
                canvas.text(((left + right) / 2.0, low + 29.0), "middle", &shortened(name, 26));
            }
        }
    }
    page.picture(Width::Full, "", &canvas.svg());
    Ok(())
}
