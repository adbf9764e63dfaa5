//! What a file says about how its pages belong together.

/// One page of a file, and where its decoder finds it.
pub(super) struct Frame<Place> {
    pub place: Place,
    /// Frames that show the same channel of the same series have the same number.
    pub channel: usize,
}

pub(super) struct Stack<Place> {
    pub frames: Vec<Frame<Place>>,
    /// Whether the file names its axes, so that the frames of a channel are known to be alike.
    pub has_axes: bool,
    /// Whether one of them is depth.
    pub has_slices: bool,
}

impl<Place> Stack<Place> {
    /// Pages of which nothing is said.
    pub fn plain(places: impl IntoIterator<Item = Place>) -> Self {
        let frames = places.into_iter().map(|place| Frame { place, channel: 0 }).collect();
        Self { frames, has_axes: false, has_slices: false }
    }

    pub fn map<Other>(self, convert: impl Fn(Place) -> Other) -> Stack<Other> {
        let frames =
            self.frames.into_iter().map(|Frame { place, channel }| Frame { place: convert(place), channel });
        Stack { frames: frames.collect(), has_axes: self.has_axes, has_slices: self.has_slices }
    }
}
