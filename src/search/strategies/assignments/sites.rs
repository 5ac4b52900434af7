//! The places on the front at which other assignments are probed.

use crate::refine::Subproblem;
use crate::search::archive::Archive;
use crate::search::settings::assignments::STEPS;

/// A place to probe, and the point of the archive to begin from.
#[derive(Clone, Copy)]
pub struct Site {
    pub index: usize,
    pub goal: Goal,
    /// See [`position`]. It is infinite for an end.
    pub position: f64,
}

#[derive(Clone, Copy)]
pub enum Goal {
    /// The reference line through these values.
    Line([f64; 2]),
    /// The least of this objective.
    End(usize),
}

/// How far along the front the reference line through `value` lies.
pub fn position(archive: &Archive, value: [f64; 2]) -> f64 {
    (archive.curve()).along([0.0; 2], archive.coordinates_of(value))
}

impl Site {
    pub fn on_line(archive: &Archive, index: usize, value: [f64; 2]) -> Self {
        Self {
            index,
            goal: Goal::Line(value),
            position: position(archive, value),
        }
    }

    /// The point of the front that is next past the reference line through `value`.
    pub fn near(archive: &Archive, value: [f64; 2]) -> Self {
        let index = archive.curve().first_past(archive.coordinates_of(value));
        let index = index.min(archive.len() - 1);
        Self::on_line(archive, index, archive.points[index].value)
    }

    pub fn probe(self, archive: &Archive, x: Vec<f64>) -> Subproblem {
        let mut subproblem = match self.goal {
            Goal::End(side) => archive.against_point(x, self.index, Some(side)),
            Goal::Line(place) => archive.against_front(
                x,
                archive.coordinates_of(place),
                &archive.points[self.index],
            ),
        };
        subproblem.max_iterations = STEPS[0] + STEPS[1] * subproblem.x.len() as u32;
        subproblem
    }
}

/// In the order of the front. Along each piece there is one for each `stride` of its length.
pub fn sites(archive: &Archive, stride: f64) -> Vec<Site> {
    let (curve, points) = (archive.curve(), &archive.points);
    let is_break = |&index: &usize| {
        !archive.share_assignment(index, index + 1) || curve.gap(index) > archive.spacing
    };
    let mut sites = Vec::new();
    for side in (0..2).filter(|&side| archive.cuts()[side].is_none()) {
        sites.push(Site {
            index: archive.end(side),
            goal: Goal::End(side),
            position: [f64::NEG_INFINITY, f64::INFINITY][side],
        });
    }
    let (mut first, end) = (0, archive.len() - 1);
    for last in (0..end).filter(is_break).chain([end]) {
        let length = curve.along(archive.coordinates[first], archive.coordinates[last]);
        let parts = (length / stride).ceil().max(1.0);
        sites.extend((0..parts as usize).map(|part| {
            let index =
                first + ((part as f64 + 0.5) / parts * (last - first) as f64).round() as usize;
            Site::on_line(archive, index, points[index].value)
        }));
        first = last + 1;
        // Any point in the box between two pieces beats its worst corner.
        if let Some(next) = points.get(first) {
            let corner = [next.value[0], points[last].value[1]];
            sites.extend([last, first].map(|index| Site::on_line(archive, index, corner)));
        }
    }
    sites.sort_by(|a, b| a.position.total_cmp(&b.position));
    sites
}
