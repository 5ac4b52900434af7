//! The fonts for a PNG: the built-in one, and the system's for characters that it lacks.

use std::collections::BTreeSet;

use fontdb::{Database, FaceInfo, Style, Weight};
use ttf_parser::Face;

use super::scene::{Scene, Shape};

pub struct Fonts {
    /// The bytes of each system font in use, and the index of its face.
    borrowed: Vec<(Vec<u8>, u32)>,
    /// The characters that no font has.
    pub missing: BTreeSet<char>,
}

impl Fonts {
    pub fn for_scene(scene: &Scene) -> Result<Self, String> {
        let texts = scene.iter().filter_map(|shape| {
            if let Shape::Text(text) = shape {
                Some(text)
            } else {
                None
            }
        });
        let built_in = built_in()?;
        let characters = texts.flat_map(|text| text.text.chars());
        let missing = characters
            .filter(|&c| !c.is_control() && built_in.glyph_index(c).is_none())
            .collect();
        let mut fonts = Self {
            borrowed: vec![],
            missing,
        };
        if !fonts.missing.is_empty() {
            fonts.borrow_from_system();
        }
        Ok(fonts)
    }

    /// The built-in face comes first.
    pub fn faces(&self) -> Result<Vec<Face<'_>>, String> {
        let borrowed = self
            .borrowed
            .iter()
            .filter_map(|(bytes, index)| Face::parse(bytes, *index).ok());
        Ok([built_in()?].into_iter().chain(borrowed).collect())
    }

    /// Takes the font that has most of what is missing, again and again, so that a word keeps to one font.
    fn borrow_from_system(&mut self) {
        let mut system = Database::new();
        system.load_system_fonts();
        while !self.missing.is_empty() {
            let offer = |info: &FaceInfo| {
                system.with_face_data(info.id, |bytes, index| self.drawable(bytes, index))
            };
            let offers = system.faces().filter_map(|info| Some((info, offer(info)?)));
            let best = offers.max_by_key(|(info, drawable)| {
                (drawable.len(), is_plain(info), &info.post_script_name)
            });
            let Some((info, drawable)) = best.filter(|(_, drawable)| !drawable.is_empty()) else {
                return;
            };
            self.borrowed
                .extend(system.with_face_data(info.id, |bytes, index| (bytes.to_vec(), index)));
            self.missing
                .retain(|character| !drawable.contains(character));
        }
    }

    /// The missing characters for which a face has outlines. A font of bitmaps has none.
    fn drawable(&self, bytes: &[u8], index: u32) -> Vec<char> {
        let Ok(face) = Face::parse(bytes, index) else {
            return vec![];
        };
        let has_outline = |&character: &char| {
            let glyph = face.glyph_index(character);
            glyph.is_some_and(|glyph| {
                character.is_whitespace() || face.glyph_bounding_box(glyph).is_some()
            })
        };
        self.missing.iter().copied().filter(has_outline).collect()
    }
}

fn built_in() -> Result<Face<'static>, String> {
    Face::parse(dejavu::sans::regular(), 0).map_err(|cause| cause.to_string())
}

fn is_plain(info: &FaceInfo) -> bool {
    info.style == Style::Normal && info.weight == Weight::NORMAL && !info.monospaced
}
