//! Refusing SVGs that are small as files, but would take minutes or gigabytes to draw.

use std::collections::HashMap;

use resvg::tiny_skia::Transform;
use resvg::usvg::roxmltree::{Document, Node};
use resvg::usvg::{self, Paint, filtra_types::Primitive};

use super::too_complex;
use crate::render::RenderError;

const MAX_EXPANDED_BYTES: usize = 8 << 20;
/// What an element costs in memory besides its attributes, in bytes.
const ELEMENT_BYTES: usize = 200;
const MAX_DEPTH: usize = 64;
/// Pixels, summed over all shapes, layers and filters as if each covered the picture.
const MAX_PAINTED: f32 = 2e9;
/// Pixels, of the layers and tiles that are held at one time. Each takes four bytes.
const MAX_HELD: f32 = 16e6;

/// Illustrator declares a few short entities. Nested ones could grow without bound.
pub fn check_entities(text: &str) -> Result<(), RenderError> {
    let mut longest = 0;
    for declaration in text.split("<!ENTITY").skip(1) {
        let quoted = declaration.trim_start_matches(|c| c != '"' && c != '\'');
        let value = quoted.chars().next().and_then(|quote| quoted.split(quote).nth(1)).unwrap_or_default();
        if value.contains(['&', '<']) {
            return Err(too_complex("its entities hold markup"));
        }
        longest = longest.max(value.len());
    }
    if longest.saturating_mul(text.matches('&').count()) > MAX_EXPANDED_BYTES {
        return Err(too_complex("its entities are too long"));
    }
    Ok(())
}

/// Follows `use`, masks, patterns and markers as the library will, which copies what they name.
pub fn check_references(document: &Document) -> Result<(), RenderError> {
    let mut walk = Walk { by_id: HashMap::new(), rules: Vec::new(), bytes: 0 };
    for node in document.descendants() {
        if let Some(id) = node.attribute("id") {
            walk.by_id.entry(id).or_default().push(node);
        }
    }
    let sheets = document.descendants().filter(|node| node.tag_name().name() == "style");
    for rule in sheets.filter_map(|sheet| sheet.text()).flat_map(|sheet| sheet.split('}')) {
        let (selectors, declarations) = rule.split_once('{').unwrap_or_default();
        let named: Vec<_> = urls(declarations).flat_map(|id| walk.named(id)).collect();
        if !named.is_empty() {
            walk.rules.push((selectors, named));
        }
    }
    walk.visit(document.root_element(), &[], 0)
}

struct Walk<'a> {
    by_id: HashMap<&'a str, Vec<Node<'a, 'a>>>,
    /// The selectors of style rules, and the elements that those rules name.
    rules: Vec<(&'a str, Vec<Node<'a, 'a>>)>,
    bytes: usize,
}

impl<'a> Walk<'a> {
    /// Gradients name nothing that is drawn, and so are left out.
    fn named(&self, id: &str) -> Vec<Node<'a, 'a>> {
        let nodes = self.by_id.get(id).into_iter().flatten();
        nodes.filter(|node| !node.tag_name().name().ends_with("Gradient")).take(MAX_DEPTH).copied().collect()
    }

    /// `inherited` are the patterns and markers of the elements above.
    fn visit(
        &mut self,
        node: Node<'a, 'a>,
        inherited: &[Node<'a, 'a>],
        depth: usize,
    ) -> Result<(), RenderError> {
        let length: usize = node.attributes().map(|attribute| attribute.value().len()).sum();
        self.bytes += ELEMENT_BYTES + length + self.rules.len() + inherited.len();
        if self.bytes > MAX_EXPANDED_BYTES || depth > MAX_DEPTH {
            return Err(too_complex("its parts are nested or repeated too often"));
        }
        let mut named = inherited.to_vec();
        for attribute in node.attributes() {
            let link = attribute.value().trim().strip_prefix('#').filter(|_| attribute.name() == "href");
            let is_followed = node.tag_name().name() != "a";
            let ids = urls(attribute.value()).chain(link.filter(|_| is_followed));
            named.extend(ids.flat_map(|id| self.named(id)));
        }
        let rules = self.rules.iter().filter(|(selectors, _)| may_select(selectors, node));
        named.extend(rules.flat_map(|(_, named)| named));

        let is_shape = !matches!(node.tag_name().name(), "svg" | "g" | "a" | "use" | "symbol" | "switch");
        let (passed_on, own): (Vec<_>, Vec<_>) = named
            .into_iter()
            .partition(|other| !is_shape && matches!(other.tag_name().name(), "pattern" | "marker"));
        for other in own {
            // A marker is copied to each corner of a path, and a corner takes at least two bytes.
            let copies = if other.tag_name().name() == "marker" { 1 + length / 2 } else { 1 };
            let before = self.bytes;
            self.visit(other, &passed_on, depth + 1)?;
            self.bytes = self.bytes.saturating_add((self.bytes - before).saturating_mul(copies - 1));
            self.bytes = self.bytes.min(2 * MAX_EXPANDED_BYTES);
        }
        const DEFINITIONS: [&str; 7] = ["defs", "symbol", "pattern", "marker", "mask", "clipPath", "filter"];
        let is_drawn = |child: &Node| child.is_element() && !DEFINITIONS.contains(&child.tag_name().name());
        node.children().filter(is_drawn).try_for_each(|child| self.visit(child, &passed_on, depth + 1))?;
        match self.bytes > MAX_EXPANDED_BYTES {
            true => Err(too_complex("its parts are nested or repeated too often")),
            false => Ok(()),
        }
    }
}

/// The ids in each `url(#id)`.
fn urls(text: &str) -> impl Iterator<Item = &str> {
    text.split("url(").skip(1).filter_map(|rest| {
        let id = rest.trim_start().trim_start_matches(['"', '\'']).trim_start().strip_prefix('#')?;
        id.split(['"', '\'', ')']).next().map(str::trim)
    })
}

/// Drawing programs write plain class selectors. Any other kind is taken to match.
fn may_select(selectors: &str, node: Node) -> bool {
    let is_name = |name: &&str| name.chars().all(|c| c.is_alphanumeric() || c == '-' || c == '_');
    selectors.split(',').any(|selector| match selector.trim().strip_prefix('.').filter(is_name) {
        Some(class) => node.attribute("class").unwrap_or_default().split_whitespace().any(|own| own == class),
        None => true,
    })
}

/// Estimates the work of drawing `tree` on `area` pixels.
pub fn check_drawing(tree: &usvg::Tree, transform: Transform, area: u32) -> Result<(), RenderError> {
    let mut painted = 0.0;
    check_group(tree.root(), transform, area as f32, 0.0, &mut painted)
}

/// `held` is the pixels of the layers beneath this group.
fn check_group(
    group: &usvg::Group,
    transform: Transform,
    area: f32,
    held: f32,
    painted: &mut f32,
) -> Result<(), RenderError> {
    /// The library lets a filter's layer be up to five times the picture's width and height.
    const WIDEST_FILTER: f32 = 25.0;
    let transform = transform.pre_concat(group.transform());
    let (mut area, mut held) = (area, held);
    let primitives = || group.filters().iter().flat_map(|filter| filter.nodes());
    if primitives().next().is_some() {
        let bounds = group.layer_bounding_box().and_then(|bounds| bounds.transform(transform));
        area = bounds.map_or(area, |bounds| (bounds.width() * bounds.height()).min(area * WIDEST_FILTER));
    }
    if group.should_isolate() {
        held += area * (1 + primitives().count()) as f32;
    }
    let scale = transform.get_scale().0.max(transform.get_scale().1);
    for primitive in primitives() {
        let passes = match &primitive.primitive {
            Primitive::Turbulence(noise) => noise.num_octaves.clamp(1, 24) as f32 * 20.0,
            Primitive::ConvolveMatrix(convolution) => convolution.kernel.len() as f32,
            Primitive::Morphology(shape) => {
                ((shape.radius_x.max(shape.radius_y) * scale * 2.0).powi(2)).min(area)
            }
            _ => 0.0,
        };
        *painted += area * (20.0 + passes);
    }
    *painted += area;
    if *painted > MAX_PAINTED || held > MAX_HELD {
        return Err(too_complex("its shapes, patterns or filters are too much to draw"));
    }
    for node in group.children() {
        let mut result = Ok(());
        match node {
            usvg::Node::Group(child) => {
                check_group(child, transform, area, held, painted)?;
                let within = transform.pre_concat(child.transform());
                node.subroots(|root| {
                    result = result.clone().and_then(|()| check_group(root, within, area, held, painted))
                });
            }
            usvg::Node::Path(path) => result = check_path(path, transform, area, held, painted),
            _ => {}
        }
        result?;
    }
    Ok(())
}

fn check_path(
    path: &usvg::Path,
    transform: Transform,
    area: f32,
    held: f32,
    painted: &mut f32,
) -> Result<(), RenderError> {
    /// A dash takes about as long as painting this many pixels.
    const DASH: f32 = 5_000.0;
    *painted += area;
    if let Some(dashes) = path.stroke().and_then(usvg::Stroke::dasharray) {
        let length: f32 = path.data().points().array_windows().map(|[a, b]| a.distance(*b)).sum();
        *painted += length / dashes.iter().sum::<f32>() * dashes.len() as f32 * DASH;
    }
    for paint in path.fill().map(usvg::Fill::paint).into_iter().chain(path.stroke().map(usvg::Stroke::paint))
    {
        if let Paint::Pattern(pattern) = paint {
            let (across, down) = transform.pre_concat(pattern.transform()).get_scale();
            let tile = pattern.rect().width() * across * pattern.rect().height() * down;
            check_group(pattern.root(), Transform::from_scale(across, down), tile, held + tile, painted)?;
        }
    }
    if *painted > MAX_PAINTED {
        return Err(too_complex("its shapes, patterns or filters are too much to draw"));
    }
    Ok(())
}
