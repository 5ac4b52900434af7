//! The kinds of picture file, and a chart saved as one.

use std::path::Path;

use super::chart::Chart;
use super::svg;
use crate::error::{Error, Result};
use crate::io::{Output, extension};

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Svg,
    #[cfg(feature = "png")]
    Png,
    Html,
}

impl Format {
    pub fn of(path: &Path) -> Result<Self> {
        match extension(path).as_str() {
            "svg" => Ok(Self::Svg),
            #[cfg(feature = "png")]
            "png" => Ok(Self::Png),
            #[cfg(not(feature = "png"))]
            "png" => Err(Error::input("PNG plots need the crate's `png` feature")),
            "html" | "htm" => Ok(Self::Html),
            _ => Err(Error::input(format!(
                "cannot plot to {}: the name must end in .svg, .png or .html",
                path.display()
            ))),
        }
    }
}

impl Chart {
    /// Saves it as PNG or SVG, and returns a note if some of its text could not be drawn.
    pub fn save(&self, path: &Path) -> Result<Option<String>> {
        match Format::of(path)? {
            #[cfg(feature = "png")]
            Format::Png => self.save_png(path),
            _ => Output::save(path, svg::render(&self.scene()).as_bytes()).map(|()| None),
        }
    }

    #[cfg(feature = "png")]
    fn save_png(&self, path: &Path) -> Result<Option<String>> {
        /// Enough characters to tell the script by.
        const QUOTED: usize = 8;
        let failed = |cause| Error::writing(path, cause);
        let scene = self.scene();
        let fonts = super::fonts::Fonts::for_scene(&scene).map_err(failed)?;
        Output::save(path, &super::png::render(&scene, &fonts).map_err(failed)?)?;
        let missing: String = fonts.missing.iter().take(QUOTED).collect();
        let remedy = "install a font such as Noto Sans CJK, or plot to .svg or .html";
        let note = format!(
            "no font here has `{missing}`, so {} shows boxes instead; {remedy}",
            path.display()
        );
        Ok(Some(note).filter(|_| !missing.is_empty()))
    }
}
