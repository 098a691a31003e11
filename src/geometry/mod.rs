//! Plain `f64` geometry. World coordinates are the data's own, in metres.

mod aabb;
mod bvh;
mod camera;
mod ellipsoid;
mod frame;
mod obb;
mod plane;
mod ray;
mod view;

pub use aabb::Aabb;
pub use bvh::Bvh;
pub use camera::Camera;
pub use ellipsoid::{Ellipsoid, Geodetic};
pub use frame::{Compass, Frame};
pub use obb::Obb;
pub use plane::Plane;
pub use ray::{Ray, RaySpace};
pub use view::View;
