//! The one step that is not local: averaging the bounds' state over each pixel's mirror images.

use super::setup::Setup;
use crate::engine::douglas_rachford::BOUNDS;
use crate::model::blur::Blur;
use crate::model::periodic::for_each_mirror_set;
use crate::simd::fft::complex::LANES;
use crate::simd::field::{Field, Spares};

pub struct Mirror {
    /// The members of each set in turn, for the first channel.
    members: Vec<Member>,
    set_sizes: Vec<u32>,
    /// Each state less the mean of its set.
    pub asymmetry: Field,
}

/// Where a pixel lies in three fields.
struct Member {
    picture: usize,
    state: usize,
    asymmetry: usize,
}

impl Mirror {
    /// None if nothing is mirrored.
    pub fn new(setup: &Setup, blur: &Blur, spares: &mut Spares) -> Option<Self> {
        let (mut members, mut set_sizes, rows) = (Vec::new(), Vec::new(), setup.fft.rows);
        for_each_mirror_set(blur, |set| {
            set_sizes.push(set.len() as u32);
            members.extend(set.iter().map(|&[x, y]| {
                let (row, at) = (y % rows, |vector: usize| LANES * vector + y / rows);
                Member {
                    picture: at(row * setup.picture_len() + x + 1),
                    state: at(row * setup.states_len() + BOUNDS * setup.row_len() + x * setup.channels),
                    asymmetry: at(row * setup.row_len() + x * setup.channels),
                }
            }));
        });
        (!members.is_empty()).then(|| Self {
            members,
            set_sizes,
            asymmetry: setup.field(setup.row_len(), spares),
        })
    }

    pub fn measure(&mut self, setup: &Setup, picture: &[f32], states: &[f32]) {
        let relaxation = setup.penalties.relaxation as f32;
        for channel in 0..setup.channels {
            let picture = &picture[LANES * channel * (setup.width() + 2)..];
            let (states, asymmetry) = (&states[LANES * channel..], &mut self.asymmetry[LANES * channel..]);
            let state = |member: &Member| states[member.state] + relaxation * picture[member.picture];
            let mut rest = &self.members[..];
            for &size in &self.set_sizes {
                let set;
                (set, rest) = rest.split_at(size as usize);
                let mean = set.iter().map(state).sum::<f32>() / size as f32;
                set.iter().for_each(|member| asymmetry[member.asymmetry] = state(member) - mean);
            }
        }
    }
}
