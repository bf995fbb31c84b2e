//! Profile likelihoods.

use anyhow::Result;
use ssmc::MleFit;

use super::chart::Layer;
use super::page::{Figure, Frame, Page, Width};
use crate::outcome::PICTURED;

pub fn profiles(page: &mut Page, fit: &MleFit) -> Result<()> {
    page.paragraph(
        "Each curve is the largest log-likelihood at each value, less the maximum. The dashed lines \
         are the ends of the 95% interval.",
    );
    for profile in fit.profiles().iter().take(PICTURED) {
        let points: Vec<_> =
            profile.points.iter().map(|&(x, height)| (x, height - fit.log_likelihood())).collect();
        let mut layers = vec![Layer::Line(points.clone(), 0), Layer::Dots(points)];
        layers.extend([profile.lower, profile.upper].into_iter().flatten().map(Layer::Rule));
        let frame = Frame { width: Width::Half, label: None, from_zero: false };
        page.figure(frame, Figure { caption: profile.element.to_string(), layers })?;
    }
    page.left_out(fit.profiles().len().saturating_sub(PICTURED));
    Ok(())
}
