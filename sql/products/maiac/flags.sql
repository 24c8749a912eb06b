-- needs: lookups/flags

insert into flags
select 'maiac', *
from (
    values
        ('cloud_mask', 0, 'undefined', 'No cloud test was made, as outside the swath'),
        ('cloud_mask', 1, 'clear', 'Clear'),
        ('cloud_mask', 2, 'possibly_cloudy', 'Passed the cloud mask but stood out in the AOD filter'),
        ('cloud_mask', 3, 'cloudy', 'Cloudy by the cloud mask'),
        ('cloud_mask', 5, 'cloud_shadow', 'In the shadow of a cloud'),
        ('cloud_mask', 6, 'fire_hot_spot', 'An active fire'),
        ('cloud_mask', 7, 'water_sediment', 'Water that carries sediment'),

        ('surface', 0, 'land', 'Land'),
        ('surface', 1, 'water', 'Water'),
        ('surface', 2, 'snow', 'Snow'),
        ('surface', 3, 'ice', 'Ice; unreliable, and seen even in the tropics'),

        ('adjacency', 0, 'clear', 'No cloud or snow beside the pixel'),
        ('adjacency', 1, 'adjacent_to_cloud', 'Two or three of the 8 neighbours are cloudy'),
        ('adjacency', 2, 'surrounded_by_cloud', 'Four or more of the 8 neighbours are cloudy'),
        ('adjacency', 3, 'adjacent_to_single_cloud', 'One neighbour is cloudy, often a false alarm'),
        ('adjacency', 4, 'adjacent_to_snow', 'Snow lies beside the pixel'),
        ('adjacency', 5, 'previous_snow', 'Snow was seen in this pixel earlier'),

        ('aod_quality', 0, 'best', 'Best quality, unless the whole QA word is 0, which is fill'),
        ('aod_quality', 1, 'water_sediment', 'Water with sediment'),
        ('aod_quality', 2, 'water_high_aod', 'Water, corrected with an AOD over 0.5; seen only without an AOD'),
        ('aod_quality', 3, 'one_cloudy_neighbour', 'One neighbour is cloudy'),
        ('aod_quality', 4, 'several_cloudy_neighbours', 'More than one neighbour is cloudy'),
        ('aod_quality', 5, 'no_retrieval', 'Not retrieved, for cloud or another cause'),
        ('aod_quality', 6, 'no_retrieval_near_snow', 'Not retrieved, near present or past snow'),
        ('aod_quality', 7, 'climatology', 'A constant 0.02, used above 4.2 km on land and 3.5 km on water'),
        ('aod_quality', 8, 'no_retrieval_glint', 'Not retrieved, for sun glint on water'),
        ('aod_quality', 9, 'low_aod_glint', 'Glint on water pushed the AOD under 0.05'),
        ('aod_quality', 10, 'near_coast', 'Within 2 km of a coast; the value may come from nearby'),
        ('aod_quality', 11, 'research_quality', 'Retrieved on land though possibly cloudy, or at a fire'),

        ('glint', 0, 'no_glint', 'No glint; on land also at small glint angles'),
        ('glint', 1, 'glint', 'The glint angle is under 40 degrees'),

        ('aerosol_model', 0, 'background', 'The regional background model was applied'),
        ('aerosol_model', 1, 'smoke', 'The smoke model was applied'),
        ('aerosol_model', 2, 'dust', 'The dust model was applied')
);
