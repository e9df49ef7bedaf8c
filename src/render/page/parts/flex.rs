//! Shares a length out by weight, in whole pixels.

use taffy::prelude::{FlexDirection, Size, Style, TaffyTree, length};
use taffy::{TaffyError, style_helpers::TaffyMaxContent};

use crate::render::page::shapes::Rect;

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Across,
    Down,
}

/// One cell's claim.
#[derive(Clone, Copy)]
pub struct Share {
    pub weight: f32,
    pub least: i32,
}

/// Cells that fill `area`, with `gap` between them.
pub fn divide(area: Rect, direction: Direction, gap: i32, shares: &[Share]) -> Vec<Rect> {
    // Taffy fails only on nodes of another tree.
    try_divide(area, direction, gap, shares).unwrap_or_default()
}

pub fn evenly(area: Rect, direction: Direction, gap: i32, count: usize) -> Vec<Rect> {
    divide(area, direction, gap, &vec![Share { weight: 1.0, least: 0 }; count])
}

fn try_divide(area: Rect, direction: Direction, gap: i32, shares: &[Share]) -> Result<Vec<Rect>, TaffyError> {
    let mut tree: TaffyTree = TaffyTree::with_capacity(shares.len() + 1);
    let is_across = direction == Direction::Across;
    // Flex leaves room empty when the weights add up to less than one.
    let lightest = shares.iter().map(|share| share.weight).fold(1.0, f32::min);
    let cell = |share: &Share| {
        let (width, height) = if is_across { (share.least, 0) } else { (0, share.least) };
        tree.new_leaf(Style {
            flex_grow: share.weight / lightest,
            flex_basis: length(0.0),
            min_size: Size { width: length(width as f32), height: length(height as f32) },
            ..Style::default()
        })
    };
    let cells = shares.iter().map(cell).collect::<Result<Vec<_>, _>>()?;
    let style = Style {
        flex_direction: if is_across { FlexDirection::Row } else { FlexDirection::Column },
        size: Size { width: length(area.width as f32), height: length(area.height as f32) },
        gap: Size { width: length(gap as f32), height: length(gap as f32) },
        ..Style::default()
    };
    let root = tree.new_with_children(style, &cells)?;
    tree.compute_layout(root, Size::MAX_CONTENT)?;
    let place = |&cell| {
        let layout = tree.layout(cell)?;
        let (x, y) = (area.x + layout.location.x as i32, area.y + layout.location.y as i32);
        Ok(Rect::new(x, y, layout.size.width as i32, layout.size.height as i32).within(area))
    };
    cells.iter().map(place).collect()
}
