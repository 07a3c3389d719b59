//! A coordinator's models, side by side in memory.
//!
//! Boxed one by one, they would lie scattered among all that was allocated while they were built,
//! and a large simulation would spend its time waiting for memory. Here the models of each type
//! share one vector, in the order in which a cycle visits them.

use std::any::{Any, TypeId};

use foldhash::HashMap;

use crate::{Fault, Inputs, Interface, Model, Outputs};

/// A larger model gains nothing from a neighbour, and might not fit the stack on its way there.
const LARGEST: usize = 1024;

#[derive(Default)]
pub struct Store {
    shelves: Vec<Box<dyn Shelf>>,
    by_type: HashMap<TypeId, u32>,
}

/// Where a model is in the store.
#[derive(Clone, Copy)]
pub struct Spot {
    shelf: u32,
    position: u32,
}

trait Shelf: Any + Send {
    fn model(&mut self, position: u32) -> &mut dyn Model;
}

impl<M: Model> Shelf for Vec<M> {
    fn model(&mut self, position: u32) -> &mut dyn Model {
        &mut self[position as usize]
    }
}

impl Shelf for Vec<Box<dyn Model>> {
    fn model(&mut self, position: u32) -> &mut dyn Model {
        &mut *self[position as usize]
    }
}

/// Holds the place of a model.
pub(crate) struct Vacant;

impl Model for Vacant {
    fn interface(&self) -> Interface {
        Interface::new()
    }

    fn time_advance(&self) -> f64 {
        f64::INFINITY
    }

    fn output(&self, _: &mut Outputs<'_>) -> Result<(), Fault> {
        Ok(())
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        Ok(())
    }

    fn external_transition(&mut self, _: f64, _: &Inputs<'_>) -> Result<(), Fault> {
        Ok(())
    }
}

/// Lets a model leave its box. Every model has this without doing anything.
#[doc(hidden)]
pub trait Storable {
    #[doc(hidden)]
    fn move_into(self: Box<Self>, store: &mut Store) -> Spot;
}

impl<M: Model> Storable for M {
    fn move_into(self: Box<Self>, store: &mut Store) -> Spot {
        if size_of::<M>() > LARGEST {
            store.add::<Box<dyn Model>>(|| self)
        } else {
            store.add(|| *self)
        }
    }
}

impl Store {
    fn add<T>(&mut self, item: impl FnOnce() -> T) -> Spot
    where
        Vec<T>: Shelf,
        T: 'static,
    {
        let shelf = *self.by_type.entry(TypeId::of::<T>()).or_insert_with(|| {
            self.shelves.push(Box::new(Vec::<T>::new()));
            self.shelves.len() as u32 - 1
        });
        let items: &mut dyn Any = &mut *self.shelves[shelf as usize];
        let items = items.downcast_mut::<Vec<T>>().expect("shelves are listed by their type");
        items.push(item());
        Spot { shelf, position: items.len() as u32 - 1 }
    }

    /// A spot whose model can be [exchanged](Self::exchange).
    pub(crate) fn add_vacancy(&mut self) -> Spot {
        self.add::<Box<dyn Model>>(|| Box::new(Vacant))
    }

    pub(crate) fn exchange(&mut self, spot: Spot, model: Box<dyn Model>) -> Box<dyn Model> {
        let items: &mut dyn Any = &mut *self.shelves[spot.shelf as usize];
        let items = items.downcast_mut::<Vec<Box<dyn Model>>>().expect("it was a vacancy");
        std::mem::replace(&mut items[spot.position as usize], model)
    }

    #[inline(always)]
    pub(crate) fn model(&mut self, spot: Spot) -> &mut dyn Model {
        self.shelves[spot.shelf as usize].model(spot.position)
    }
}
