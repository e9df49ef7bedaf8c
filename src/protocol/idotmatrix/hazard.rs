//! What is known to crash or garble a panel.

/// Something never to send, each seen on real panels. None is known to do lasting damage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Hazard {
    /// Split them over several commands.
    #[error("more than 255 pixels in one command stop the panel's Bluetooth until it is unplugged")]
    TooManyPixels,
    /// [`Text::encode`](super::Text::encode) counts the glyphs itself.
    #[error("text whose glyph count is not the number of its glyphs reboots the panel")]
    WrongGlyphCount,
    /// Stay below five a minute, three seconds apart.
    #[error("five or more GIF uploads a minute stall the panel until it is unplugged")]
    GifFlood,
    /// Finish an upload before sending anything else.
    #[error("a GIF upload that is left unfinished blanks the panel")]
    AbandonedGif,
    /// Await each frame's reply, and send at most 40 pixel commands a second.
    #[error("frames or pixel commands sent faster than the panel draws them drop the link")]
    FrameFlood,
    /// Send whole frames of the panel's size that share one palette of 256 entries.
    #[error("a GIF of another size, with partial frames or with several palettes loses frames")]
    IrregularGif,
    /// Send 8-bit RGB of the panel's size.
    #[error("a PNG that is not truecolour, or not the panel's size, comes out garbled")]
    IrregularPng,
    /// Send stills as [`Upload::Show`](super::Upload::Show) to a panel that will also get GIFs.
    #[error("a 64x64 that is sent a GIF after the drawing mode needs a reset, and can reboot")]
    GifAfterDrawing,
}
