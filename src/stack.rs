//! How the frames of a time-lapse, a z-stack or a picture of several channels belong together.

use crate::error::Error;
use crate::optics::Optics;

/// What changes from one frame to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Axis {
    /// The moment.
    Time,
    /// The plane of focus.
    Depth,
    /// The dye or the band of light. Each has a blur and weights of its own.
    Channel,
    /// Anything else that leaves the frames alike.
    Frame,
    /// The pictures share their blur, but are not known to be alike. Each gets its own weights.
    Page,
}

/// What is known of one channel.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Channel {
    /// What its file calls it.
    pub name: Option<String>,
    /// What its file says of the microscope.
    pub optics: Optics,
}

/// The shape of a stack, without its pixels. Each frame is a grey or RGB [`Image`](crate::Image), all of one size.
///
/// Frames are numbered as an array's are: the last axis changes fastest.
///
/// ```
/// use nfb_gpu::{Axis, Stack};
///
/// let stack = Stack::new([(Axis::Time, 3), (Axis::Channel, 2)])?;
/// assert_eq!(Vec::from_iter(stack.frames_of(1)), [1, 3, 5]);
/// # Ok::<(), nfb_gpu::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stack {
    axes: Vec<(Axis, usize)>,
    /// The distance to the next sample across, down and in depth, in micrometres, where it is known.
    pub voxel: [Option<f64>; 3],
    /// In order, as far as anything is known of them.
    pub channels: Vec<Channel>,
}

impl Stack {
    /// From each axis and its length, slowest first. With none it is a single picture.
    pub fn new(axes: impl IntoIterator<Item = (Axis, usize)>) -> Result<Self, Error> {
        let axes = Vec::from_iter(axes);
        match axes.iter().try_fold(1_usize, |count, &(_, len)| count.checked_mul(len)) {
            Some(1..) => Ok(Self { axes, ..Self::default() }),
            _ => Err(Error::Setting(format!("no stack has the axes {axes:?}; check their lengths"))),
        }
    }

    /// Each with its length, slowest first.
    pub fn axes(&self) -> &[(Axis, usize)] {
        &self.axes
    }

    /// The number of frames in all.
    pub fn frame_count(&self) -> usize {
        self.axes.iter().map(|(_, len)| len).product()
    }

    /// The length along one kind of axis: 1 if there is none, and the product if there are several.
    pub fn count(&self, axis: Axis) -> usize {
        self.axes.iter().filter(|(own, _)| *own == axis).map(|(_, len)| len).product()
    }

    /// The frames that show a channel, in order. Both count from 0.
    pub fn frames_of(&self, channel: usize) -> impl Iterator<Item = usize> {
        (0..self.frame_count()).filter(move |&frame| self.channel_of(frame) == channel)
    }

    /// The frames that differ from this one only along the last axis of a kind, in order.
    pub fn frames_along(&self, axis: Axis, frame: usize) -> Vec<usize> {
        let Some(place) = self.axes.iter().rposition(|(own, _)| *own == axis) else { return vec![frame] };
        let (len, stride) =
            (self.axes[place].1, self.axes[place + 1..].iter().map(|(_, len)| len).product::<usize>());
        let first = frame - frame / stride % len * stride;
        (0..len).map(|n| first + n * stride).collect()
    }

    /// The channel that a frame shows.
    pub fn channel_of(&self, mut frame: usize) -> usize {
        let (mut channel, mut stride) = (0, 1);
        for &(axis, len) in self.axes.iter().rev() {
            if axis == Axis::Channel {
                (channel, stride) = (channel + frame % len * stride, stride * len);
            }
            frame /= len;
        }
        channel
    }
}
