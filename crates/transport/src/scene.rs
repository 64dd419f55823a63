//! A mesh with its media and its mirrors, ready to be assembled.

use hrad_mesh::{Location, Mesh};

use crate::family::Family;
use crate::{ArchivedPanel, Boundary, Layout, Medium, Panel, Rows, Tasks};

/// The thinnest cell that `f32` can place a ray in, as a share of the domain.
const THINNEST: f32 = 5e-7;

/// Why a scene cannot be assembled.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No longer given: any wall may be a mirror.
    #[error(
        "the mirror `{wall}` is curved: with it the mirrors lie in more than {limit} planes, and only flat mirrors \
         can be solved; give it fewer and larger flat faces, or make it reflect diffusely"
    )]
    CurvedMirror {
        /// The wall at which the limit was passed.
        wall: String,
        /// The most planes that there may be.
        limit: usize,
    },
    /// A cell is too thin for the size of the domain.
    #[error(
        "a cell at {place:?} is only {share:.1e} of the domain thick, and rays cannot be followed through less than \
         {THINNEST:.0e}; coarsen the mesh there, or solve a smaller domain"
    )]
    ThinCell {
        /// One of its vertices.
        place: [f64; 3],
        /// Its least height over the domain's diameter.
        share: f32,
    },
}

/// How a scene is assembled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// The error aimed at in a product, relative to each of its entries.
    pub tolerance: f64,
    /// The most reflections on a path; `None` for all.
    pub reflections: Option<u32>,
}

/// By which laws a wall may emit, or reflect diffusely.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Emits {
    /// By none. That is taken for `Isotropic` unless it is a perfect mirror.
    Nothing,
    /// Alike in all directions.
    Isotropic,
    /// Also in proportion to the cosine.
    Either,
}

/// A point at which the integral formula is evaluated.
#[derive(Clone, Debug)]
pub struct Probe {
    /// Where it is.
    pub location: Location,
}

/// A multiple of one of a scene's media.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Band {
    /// The medium's place among those of the scene.
    pub medium: usize,
    /// The factor of its extinction.
    pub level: f64,
}

impl Band {
    /// `level` times a medium.
    pub fn new(medium: usize, level: f64) -> Self {
        Self { medium, level }
    }
}

/// All that bands share.
pub struct Scene<'a> {
    families: Vec<Family<'a>>,
    /// For each medium, its family and its place in that.
    places: Vec<[usize; 2]>,
}

impl<'a> Scene<'a> {
    /// Finds the shadows' casters and the mirrors' images. `mirrors` has each wall's reflectance, from 0 to 1.
    pub fn new(
        mesh: &'a Mesh,
        layout: &'a Layout,
        medium: &'a Medium,
        mirrors: &[f64],
        settings: Settings,
    ) -> Result<Self, Error> {
        Self::bounded(mesh, layout, medium, Boundary::new(mirrors), settings)
    }

    /// The same with periodic walls, or with reflectances that differ from place to place.
    pub fn bounded(
        mesh: &'a Mesh,
        layout: &'a Layout,
        medium: &'a Medium,
        walls: Boundary,
        settings: Settings,
    ) -> Result<Self, Error> {
        Self::of_media(mesh, layout, &[medium], walls, settings)
    }

    /// The same with any number of media, as a real gas has one for each band. Levels that name no medium are of the first.
    pub fn of_media(
        mesh: &'a Mesh,
        layout: &'a Layout,
        media: &[&'a Medium],
        walls: Boundary,
        settings: Settings,
    ) -> Result<Self, Error> {
        if let Some(vertex) = layout.spacing.iter().position(|spacing| spacing.finest < THINNEST) {
            return Err(Error::ThinCell { place: mesh.vertices[vertex], share: layout.spacing[vertex].finest });
        }
        let (mut families, mut places) = (Vec::<Vec<&Medium>>::new(), Vec::new());
        for &medium in media {
            let family = families.iter().position(|known| Family::are_akin(known[0], medium)).unwrap_or(families.len());
            families.resize(families.len().max(family + 1), Vec::new());
            places.push([family, families[family].len()]);
            families[family].push(medium);
        }
        let families = families.iter().map(|media| Family::new(mesh, layout, media, walls, settings)).collect();
        Ok(Self { families, places })
    }

    /// Takes the source as linear in each element, in the bands that [have thick cells](Medium::has_thick_cells).
    ///
    /// A quadratic source has large negative weights there, with which plain iteration would not bracket the solution.
    /// The price is that radiation diffuses too fast.
    #[must_use]
    pub fn monotone(mut self) -> Self {
        self.families.iter_mut().for_each(Family::make_monotone);
        self
    }

    /// Says that the bands are parts of one spectrum, as those of a real gas are, and that only their sum is wanted.
    ///
    /// A band then need not be right where it is faint: light ends after about 10 optical depths, and the error in
    /// the medium's light is held against the whole row. Bands with opaque cells take far less time and room.
    #[must_use]
    pub fn summed(mut self) -> Self {
        self.families.iter_mut().for_each(Family::make_summed);
        self
    }

    /// Saves the time and the bytes of what each wall never emits. [`apply`](crate::apply) must be given 0 for that.
    ///
    /// # Panics
    /// If there is not an entry for each wall.
    #[must_use]
    pub fn emitting(mut self, walls: &[Emits]) -> Self {
        self.families.iter_mut().for_each(|family| family.silence(walls));
        self
    }

    /// The tasks of all that it has assembled.
    pub fn tasks(&self) -> Tasks {
        self.families.iter().map(Family::tasks).fold(Tasks::default(), |all, each| Tasks {
            count: all.count + each.count,
            longest: all.longest.max(each.longest),
            total: all.total + each.total,
        })
    }

    /// One panel for each of `levels`, the factors of the extinction.
    ///
    /// The levels share the rays, the shadows and the optical depths, and each panel is the same as it would be
    /// alone. A call shares a dozen tasks or more between the threads: make several at once to use them all.
    ///
    /// # Panics
    /// If there is no such panel: see [`Layout::panels`].
    pub fn assemble(&self, rows: Rows, panel: usize, levels: &[f64]) -> Vec<Panel> {
        self.assemble_bands(rows, panel, &of_first(levels))
    }

    /// The same for bands of any of the media, which share all but the optical depths. A panel's
    /// [volume](crate::Emission::volume) is that of its own medium.
    ///
    /// # Panics
    /// If there is no such panel or medium.
    pub fn assemble_bands(&self, rows: Rows, panel: usize, bands: &[Band]) -> Vec<Panel> {
        self.by_groups(bands, |family, bands, _| family.assemble(rows, panel, bands))
    }

    /// For each level with its panel from [`Self::assemble`], one to be applied together with that, which has the shadows of
    /// these `spots` face by face. They come from [`Layout::spots`].
    ///
    /// # Panics
    /// If there is no such panel, or no spot.
    pub fn assemble_spots(
        &self,
        rows: Rows,
        panel: usize,
        bands: &[(f64, &ArchivedPanel)],
        spots: &[u32],
    ) -> Vec<Panel> {
        let bands: Vec<_> = bands.iter().map(|&(level, panel)| (Band::new(0, level), panel)).collect();
        self.assemble_spot_bands(rows, panel, &bands, spots)
    }

    /// The same for bands of any of the media.
    ///
    /// # Panics
    /// If there is no such panel or medium, or no spot.
    pub fn assemble_spot_bands(
        &self,
        rows: Rows,
        panel: usize,
        bands: &[(Band, &ArchivedPanel)],
        spots: &[u32],
    ) -> Vec<Panel> {
        assert!(!spots.is_empty(), "there is a spot");
        let (bands, panels): (Vec<Band>, Vec<&ArchivedPanel>) = bands.iter().copied().unzip();
        self.by_groups(&bands, |family, bands, given| {
            let own: Vec<_> = given.iter().map(|&index| panels[index]).collect();
            family.assemble_spots(rows, panel, (bands, &own), spots)
        })
    }

    /// For each of `levels`, the panels of the probes' rows, which are more accurate than those of the vertices.
    pub fn assemble_probes(&self, probes: &[Probe], levels: &[f64]) -> Vec<Vec<Panel>> {
        self.assemble_probe_bands(probes, &of_first(levels))
    }

    /// The same for bands of any of the media.
    ///
    /// # Panics
    /// If there is no such medium.
    pub fn assemble_probe_bands(&self, probes: &[Probe], bands: &[Band]) -> Vec<Vec<Panel>> {
        self.by_groups(bands, |family, bands, _| family.assemble_probes(probes, bands))
    }

    /// A result for each band. `make` gets those that can share their rows, in the order of their media, which are
    /// counted within the family; and where each was among those given.
    fn by_groups<T>(&self, bands: &[Band], make: impl Fn(&Family, &[Band], &[usize]) -> Vec<T>) -> Vec<T> {
        let place = |index: usize| self.places[bands[index].medium];
        let group = |index: usize| (place(index)[0], self.families[place(index)[0]].skin(place(index)[1]));
        let mut order: Vec<usize> = (0..bands.len()).collect();
        order.sort_by_key(|&index| (group(index), place(index)));
        let mut made = Vec::new();
        for given in order.chunk_by(|&a, &b| group(a) == group(b)) {
            let own: Vec<Band> = given.iter().map(|&index| Band::new(place(index)[1], bands[index].level)).collect();
            made.extend(given.iter().zip(make(&self.families[place(given[0])[0]], &own, given)));
        }
        made.sort_by_key(|&(index, _)| index);
        made.into_iter().map(|(_, result)| result).collect()
    }
}

fn of_first(levels: &[f64]) -> Vec<Band> {
    levels.iter().map(|&level| Band::new(0, level)).collect()
}
