//! What each action is called, and the one sentence that says what it does.

use clap::ValueEnum;

use crate::app::state::{Action, DrawerTab, PlotFile, Theme, Tool};
use crate::formats::design::DesignPart;
use crate::ops::MeasurementFile;
use crate::query::MeasureKind;
use crate::samples::Sample;

type Words = (&'static str, &'static str);

pub const EXPORTS_OF_ALL: [MeasurementFile; 4] = [
    MeasurementFile::ListCsv,
    MeasurementFile::PointsCsv,
    MeasurementFile::Json,
    MeasurementFile::GeoJson,
];
pub const EXPORTS_OF_ONE: [MeasurementFile; 5] = [
    MeasurementFile::DetailCsv,
    MeasurementFile::Svg,
    MeasurementFile::Dxf,
    MeasurementFile::Map,
    MeasurementFile::Report,
];
pub const PLOT_FILES: [PlotFile; 3] = [PlotFile::Png, PlotFile::Svg, PlotFile::Csv];
pub const DRAWER_TABS: [DrawerTab; 4] = [
    DrawerTab::Plot,
    DrawerTab::Table,
    DrawerTab::Stereonet,
    DrawerTab::Messages,
];

pub fn demos() -> Vec<Action> {
    Sample::value_variants()
        .iter()
        .copied()
        .map(Action::Demo)
        .collect()
}

fn of_tool(tool: Tool) -> Words {
    let kind = match tool {
        Tool::Select => return ("Select", "Pick a point, or select a measurement"),
        Tool::UprightCut => return ("Upright cut", "Cut the terrain between two points"),
        Tool::Measure(kind) => kind,
    };
    let help = match kind {
        MeasureKind::Point => "Mark a point, and keep its coordinates",
        MeasureKind::Distance => "Length, slope and bearing along two or more points",
        MeasureKind::Profile => "Plot the heights along a line",
        MeasureKind::Area => "The area within a polygon, flat and on the surface",
        MeasureKind::Volume => "The volume above and below a polygon",
        MeasureKind::Plane => "The attitude of a bed, from three or more points on it",
        MeasureKind::Thickness => "The true thickness between two beds",
        MeasureKind::Angle => "The angle at the second of three points",
        MeasureKind::Section => "Cut square to the tunnel, at a click or a typed station",
        MeasureKind::Change => "What moved between two layers or epochs",
        MeasureKind::Deviation => "Overbreak and underbreak between two points of the tunnel",
    };
    (kind.title(), help)
}

fn of_export(kind: MeasurementFile) -> Words {
    match kind {
        MeasurementFile::ListCsv => (
            "Export CSV…",
            "A row for each measurement, with every digit",
        ),
        MeasurementFile::PointsCsv => (
            "Export points as CSV…",
            "A row for each point of each measurement",
        ),
        MeasurementFile::Json => ("Export JSON…", "All measurements with their values"),
        MeasurementFile::GeoJson => ("Export GeoJSON…", "All measurements, for data on a body"),
        MeasurementFile::DetailCsv => (
            "Its data as CSV…",
            "What the selected measurement is made of",
        ),
        MeasurementFile::Svg => (
            "Its drawing as SVG…",
            "The selected sections, true to scale",
        ),
        MeasurementFile::Dxf => ("Its drawing as DXF…", "The selected sections, for CAD"),
        MeasurementFile::Map => ("Its map as PNG…", "The selected deviation, unrolled"),
        MeasurementFile::Report => ("Its report…", "The selected deviation as one HTML page"),
    }
}

fn of_demo(sample: Sample) -> Words {
    match sample {
        Sample::Rover => ("Rover site", "A synthetic panorama of a rocky site"),
        Sample::Tileset => ("Island", "A synthetic tileset"),
        Sample::Tunnel => ("Tunnel", "A synthetic tunnel in two epochs, with a bulge"),
        Sample::Raster => ("Crater plain", "A synthetic elevation model with its image"),
        Sample::Scan => (
            "Tunnel scan",
            "A synthetic laser scan of a tunnel, with its design",
        ),
    }
}

pub fn words(action: Action) -> Words {
    match action {
        Action::Open => ("Open…", "Add files to the scene, or open a scene"),
        Action::OpenFolder => (
            "Open a folder or address…",
            "Add a folder of data, or data on a server",
        ),
        Action::AddImagery => ("Add imagery…", "Drape a georeferenced image or map tiles"),
        Action::ChooseDesign(DesignPart::Alignment) => (
            "Choose alignment…",
            "A tunnel's design axis, as LandXML or a table",
        ),
        Action::ChooseDesign(DesignPart::Profile) => (
            "Choose profile…",
            "A tunnel's design cross-section, as DXF or a table",
        ),
        Action::FindImages => (
            "Find the image…",
            "Look in another folder for the images that the data names",
        ),
        Action::Demo(sample) => of_demo(sample),
        Action::Save => (
            "Save scene",
            "Save layers, settings, views and measurements",
        ),
        Action::SaveAs => ("Save scene as…", "Save the scene under another name"),
        Action::Export(kind) => of_export(kind),
        Action::SavePlot(PlotFile::Png) => ("Save plot as PNG…", "The plot on white, for a report"),
        Action::SavePlot(PlotFile::Svg) => ("Save plot as SVG…", "The plot as a drawing"),
        Action::SavePlot(PlotFile::Csv) => {
            ("Save plot as CSV…", "The plot's curves as they are drawn")
        }
        Action::Picture => ("Picture…", "Save or copy the view at any size"),
        Action::CopyCommand => (
            "Copy as a render command",
            "Copy a command that draws this view with no display",
        ),
        Action::Merge => (
            "Merge scans…",
            "Join the visible layers into OPCs, by a virtual scan or at a border",
        ),
        Action::CloseAll => ("Close all", "Start an empty scene"),
        Action::Quit => ("Quit", "Close the window"),

        Action::Undo => ("Undo", "Take back the last change to the scene"),
        Action::Redo => ("Redo", "Make the change again"),
        Action::Copy => ("Copy", "Copy the selected values as text"),
        Action::Rename => ("Rename", "Rename the selected measurement or layer"),
        Action::Delete => ("Delete", "Take what is selected out of the scene"),
        Action::Finish => ("Finish", "End the measurement that is being drawn"),
        Action::Escape => (
            "Cancel",
            "Drop what is unfinished, or else return to Select",
        ),
        Action::TakeBackPoint => ("Take back a point", "Remove the last point of the drawing"),
        Action::PickAtCentre => (
            "Pick at the centre",
            "Click at the cross in the middle of the view",
        ),

        Action::Use(tool) => of_tool(tool),
        Action::Series => ("Series along the tunnel", "Cut a section every few metres"),
        Action::Compare => ("Compare", "Colour what moved between two layers or epochs"),
        Action::MeasureDeviation => (
            "Measure deviation",
            "Volumes, the unrolled map and the report, all along the tunnel",
        ),
        Action::Clip => ("Clip", "Hide one side of a plane"),
        Action::ShowDesign => (
            "Show design",
            "Draw the alignment with its stations, and the profile as a ghost",
        ),
        Action::DesignPage => ("Design", "The tunnel's alignment, profile and tolerance"),
        Action::TunnelTools => (
            "Always offer tunnel tools",
            "For a tunnel that was not recognised as one",
        ),

        Action::Home => ("Home", "Bring everything into view"),
        Action::FrameSelection => ("Frame", "Bring what is selected into view"),
        Action::BestView => ("First view", "Go to the view that the data opens with"),
        Action::Back => ("Previous view", "Go back to where the camera was"),
        Action::GoTo => ("Go to…", "Go to coordinates, a station or a name"),
        Action::Top => ("Top", "Look straight down, with north at the top"),
        Action::Side => ("Side", "Look level to the north; again turns by 90°"),
        Action::NorthUp => ("North up", "Turn to face north"),
        Action::Orthographic => (
            "Ortho",
            "Switch between perspective and a view at one scale",
        ),
        Action::Orbit => (
            "Orbit",
            "A left drag turns about the point under the cursor",
        ),
        Action::Fly => ("Fly", "A left drag looks around"),
        Action::Drive => ("Drive", "Follow the tunnel's axis with W, S or the wheel"),
        Action::FromRover => ("From the rover", "Look from where the rover stood"),
        Action::BelowGround => (
            "Orbit below the ground",
            "Let the camera pass under the terrain",
        ),
        Action::Bookmark => ("Keep this view", "Add this camera to the scene's views"),
        Action::NextEpoch => ("Next epoch", "Show the next date"),
        Action::PreviousEpoch => ("Previous epoch", "Show the date before"),
        Action::NextStation => ("Next station", "Move the section or the drive onwards"),
        Action::PreviousStation => ("Previous station", "Move the section or the drive back"),

        Action::Look => ("Look", "Colour, light and detail"),
        Action::Cutaway => (
            "Cut away",
            "Hide a tunnel's near wall, to look in from outside",
        ),
        Action::CameraImage => (
            "Camera image",
            "Show the camera's image beside the scene, and pick in it",
        ),
        Action::Frusta => ("Frusta", "Draw each camera where it stood"),
        Action::Drawer(DrawerTab::Plot) => ("Plot", "The selected profile, section or comparison"),
        Action::Drawer(DrawerTab::Table) => ("Table", "All measurements, to sort and copy"),
        Action::Drawer(DrawerTab::Stereonet) => {
            ("Stereonet", "All dips as great circles and poles")
        }
        Action::Drawer(DrawerTab::Messages) => ("Messages", "Warnings and errors"),
        Action::Panels => ("Panels", "Show or hide the panels"),
        Action::Statistics => ("Triangles and frame time", "Show them in the status bar"),
        Action::SystemDialogs => ("The system's file dialog", "Use it where there is one"),
        Action::Theme(Theme::System) => {
            ("Theme as the system", "Be light or dark as the desktop is")
        }
        Action::Theme(Theme::Light) => ("Light theme", "Dark text on light panels"),
        Action::Theme(Theme::Dark) => ("Dark theme", "Light text on dark panels"),
        Action::RestartGraphics => ("Restart graphics", "Start the graphics device anew"),
        Action::Search => ("Search the commands…", "Find any command by its name"),
        Action::Help => ("Mouse and keys", "List them"),
        Action::Manual => ("Manual", "How the window works"),
        Action::About => ("About", "The version, the licence and the adapter"),
    }
}
