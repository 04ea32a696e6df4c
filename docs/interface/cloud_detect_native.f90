! cloud-detect 0.4.0 for Fortran 2008. Compile it with the model's own options, and link with libcloud_detect.
!
! Procedures are recursive, so that -fno-automatic cannot make them keep or share their variables. Those with an
! allocatable scalar are not, since gfortran 12 would then leave it undefined.

! The library's own call for screening, which the next two modules share. It is not for models to use.
module cloud_detect_binding
  use, intrinsic :: iso_c_binding
  implicit none
  private
  public :: c_observations, c_results, c_screen, address_of

  type, bind(c) :: c_observations
    integer(c_int64_t) :: size = 0
    integer(c_int64_t) :: n_observations = 0
    integer(c_int64_t) :: n_channels = 0
    integer(c_int64_t) :: n_imager_channels = 0
    integer(c_int64_t) :: n_clusters = 0
    integer(c_int64_t) :: n_levels = 0
    type(c_ptr) :: channels = c_null_ptr
    type(c_ptr) :: observed = c_null_ptr
    type(c_ptr) :: background = c_null_ptr
    type(c_ptr) :: height = c_null_ptr
    type(c_ptr) :: tropopause = c_null_ptr
    type(c_ptr) :: boundary_layer_top = c_null_ptr
    type(c_ptr) :: land_fraction = c_null_ptr
    type(c_ptr) :: imager_channels = c_null_ptr
    type(c_ptr) :: cluster_fraction = c_null_ptr
    type(c_ptr) :: cluster_mean = c_null_ptr
    type(c_ptr) :: imager_stddev = c_null_ptr
    type(c_ptr) :: imager_background = c_null_ptr
    type(c_ptr) :: given_imager = c_null_ptr
    type(c_ptr) :: longitude = c_null_ptr
    type(c_ptr) :: latitude = c_null_ptr
    type(c_ptr) :: overcast = c_null_ptr
    type(c_ptr) :: pressure = c_null_ptr
    type(c_ptr) :: noise = c_null_ptr
    type(c_ptr) :: snow_ice_fraction = c_null_ptr
  end type c_observations

  type, bind(c) :: c_results
    integer(c_int64_t) :: size = 0
    type(c_ptr) :: cloudy = c_null_ptr
    type(c_ptr) :: clear_level = c_null_ptr
    type(c_ptr) :: scenario = c_null_ptr
    type(c_ptr) :: imager = c_null_ptr
    type(c_ptr) :: aerosol = c_null_ptr
    type(c_ptr) :: warnings = c_null_ptr
    type(c_ptr) :: aerosol_type = c_null_ptr
    type(c_ptr) :: aerosol_optical_depth = c_null_ptr
    type(c_ptr) :: aerosol_affected = c_null_ptr
    type(c_ptr) :: trace_gas_affected = c_null_ptr
    type(c_ptr) :: land_sensitive = c_null_ptr
    type(c_ptr) :: cloud_probability = c_null_ptr
    type(c_ptr) :: cloud_top_pressure = c_null_ptr
    type(c_ptr) :: cloud_top_pressure_spread = c_null_ptr
    type(c_ptr) :: cloud_fraction = c_null_ptr
    type(c_ptr) :: cloud_fraction_spread = c_null_ptr
  end type c_results

  interface
    integer(c_int) function c_screen_f32(screener, observations, results) bind(c, name='cd_screen_f32')
      import
      type(c_ptr), value :: screener
      type(c_observations), intent(in) :: observations
      type(c_results), intent(inout) :: results
    end function c_screen_f32

    integer(c_int) function c_screen_f64(screener, observations, results) bind(c, name='cd_screen_f64')
      import
      type(c_ptr), value :: screener
      type(c_observations), intent(in) :: observations
      type(c_results), intent(inout) :: results
    end function c_screen_f64
  end interface

contains

  ! Screens with reals of so many bits, and returns the status.
  recursive integer function c_screen(screener, bits, given, wanted)
    type(c_ptr), intent(in) :: screener
    integer, intent(in) :: bits
    type(c_observations), intent(inout) :: given
    type(c_results), intent(inout) :: wanted

    given%size = c_sizeof(given)
    wanted%size = c_sizeof(wanted)
    if (bits == 32) then
      c_screen = c_screen_f32(screener, given, wanted)
    else
      c_screen = c_screen_f64(screener, given, wanted)
    end if
  end function c_screen

  ! Returns where C finds a list of channels: in the list itself, or in the copy if default integers are wider than C's.
  recursive type(c_ptr) function address_of(numbers, copy)
    integer, intent(in), target, contiguous :: numbers(:)
    integer(c_int32_t), intent(out), target, allocatable :: copy(:)

    if (kind(numbers) == c_int32_t) then
      address_of = c_loc(numbers)
    else
      allocate (copy(size(numbers)), source=int(numbers, c_int32_t))
      address_of = c_loc(copy)
    end if
  end function address_of

end module cloud_detect_binding


module cloud_detect_native
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: iostat_end
  use cloud_detect_binding
  implicit none
  private
  public :: cd_default_settings, cd_read_namelists, cd_create, cd_destroy, cd_screen
  public :: cd_message, cd_warning_message, cd_sensor_name, cd_library_version

  ! The kinds of the flags and of the warnings
  integer, parameter, public :: cd_flag = c_int8_t
  integer, parameter, public :: cd_bits = c_int64_t

  ! Sizes and versions
  integer, parameter, public :: CD_INTERFACE_VERSION = 1
  integer, parameter, public :: CD_MAX_BANDS = 8

  ! Releases
  integer, parameter, public :: CD_RELEASE_2_3 = 23
  integer, parameter, public :: CD_RELEASE_3_2 = 32

  ! Sensors
  integer, parameter, public :: CD_AIRS = 11
  integer, parameter, public :: CD_IASI = 16
  integer, parameter, public :: CD_CRIS = 27
  integer, parameter, public :: CD_IRS = 57
  integer, parameter, public :: CD_IASING = 59
  integer, parameter, public :: CD_IRIS = 69
  integer, parameter, public :: CD_IKFS2 = 94
  integer, parameter, public :: CD_HIRAS = 97
  integer, parameter, public :: CD_GIIRS = 98
  integer, parameter, public :: CD_HIRAS2 = 133

  ! Schemes
  integer, parameter, public :: CD_RANKED = 0
  integer, parameter, public :: CD_BAYESIAN = 1

  ! Codes
  integer, parameter, public :: CD_OK = 0
  integer, parameter, public :: CD_OUT_OF_MEMORY = 1
  integer, parameter, public :: CD_NULL_POINTER = 2
  integer, parameter, public :: CD_WRONG_SIZE = 3
  integer, parameter, public :: CD_UNKNOWN_RELEASE = 10
  integer, parameter, public :: CD_UNKNOWN_SENSOR = 11
  integer, parameter, public :: CD_BAD_NAMELIST = 12
  integer, parameter, public :: CD_BAD_BAND_COUNT = 13
  integer, parameter, public :: CD_BAD_BAND_SIZE = 14
  integer, parameter, public :: CD_BAD_GRADIENT_INTERVAL = 15
  integer, parameter, public :: CD_BAD_SMOOTHING_WIDTH = 16
  integer, parameter, public :: CD_BAD_IMAGER_SETTING = 17
  integer, parameter, public :: CD_BAD_AEROSOL_SETTING = 18
  integer, parameter, public :: CD_BAD_TRACE_GAS_SETTING = 19
  integer, parameter, public :: CD_SETTING_NOT_FINITE = 20
  integer, parameter, public :: CD_UNKNOWN_SCHEME = 21
  integer, parameter, public :: CD_BAD_MISSING_BELOW = 22
  integer, parameter, public :: CD_BAD_PROBABILITY_LIMIT = 23
  integer, parameter, public :: CD_BAD_COUNT = 40
  integer, parameter, public :: CD_WRONG_SHAPE = 41
  integer, parameter, public :: CD_REPEATED_CHANNEL = 42
  integer, parameter, public :: CD_REPEATED_IMAGER_CHANNEL = 43
  integer, parameter, public :: CD_NO_CHANNELS = 44
  integer, parameter, public :: CD_NO_OBSERVED = 45
  integer, parameter, public :: CD_NO_BACKGROUND = 46
  integer, parameter, public :: CD_NO_HEIGHT = 47
  integer, parameter, public :: CD_NO_LAYER_TOPS = 48
  integer, parameter, public :: CD_NO_LAND_FRACTION = 49
  integer, parameter, public :: CD_NO_IMAGER_DATA = 50
  integer, parameter, public :: CD_NO_OVERCAST = 51
  integer, parameter, public :: CD_NEEDS_RELEASE_3_2 = 52
  integer, parameter, public :: CD_NEEDS_BAYESIAN = 53

  ! How a band was searched
  integer, parameter, public :: CD_SCENARIO_NO_USABLE_CHANNEL = 0
  integer, parameter, public :: CD_SCENARIO_QUICK_EXIT = 1
  integer, parameter, public :: CD_SCENARIO_WARM_START = 2
  integer, parameter, public :: CD_SCENARIO_COLD_START = 3
  integer, parameter, public :: CD_SCENARIO_NO_SIGNATURE = 4
  integer, parameter, public :: CD_SCENARIO_WARM_CLOUD_SIGNATURE = 5
  integer, parameter, public :: CD_SCENARIO_CLOUD_SIGNATURE = 6

  ! Why the imager sees cloud
  integer, parameter, public :: CD_IMAGER_FAR_FROM_BACKGROUND = 1
  integer, parameter, public :: CD_IMAGER_INCONSISTENT = 2
  integer, parameter, public :: CD_IMAGER_INHOMOGENEOUS = 4

  ! Types of aerosol
  integer, parameter, public :: CD_AEROSOL_NONE = 0
  integer, parameter, public :: CD_AEROSOL_DUST = 1
  integer, parameter, public :: CD_AEROSOL_ASH = 2
  integer, parameter, public :: CD_AEROSOL_UNCLASSIFIED = 3
  integer, parameter, public :: CD_AEROSOL_OVER_LAND = 4

  ! Warnings of suspicious data
  integer(cd_bits), parameter, public :: CD_WARNING_TOO_COLD = 2_cd_bits**0
  integer(cd_bits), parameter, public :: CD_WARNING_TOO_HOT = 2_cd_bits**1
  integer(cd_bits), parameter, public :: CD_WARNING_NOT_FINITE = 2_cd_bits**2
  integer(cd_bits), parameter, public :: CD_WARNING_BEYOND_THE_POLE = 2_cd_bits**3
  integer(cd_bits), parameter, public :: CD_WARNING_LEVELS_OUT_OF_RANGE = 2_cd_bits**4
  integer(cd_bits), parameter, public :: CD_WARNING_LEVELS_SWAPPED = 2_cd_bits**5
  integer(cd_bits), parameter, public :: CD_WARNING_IMAGER_ALL_ZERO = 2_cd_bits**6
  integer(cd_bits), parameter, public :: CD_WARNING_NO_AEROSOL_TEST = 2_cd_bits**7
  integer(cd_bits), parameter, public :: CD_WARNING_NO_FIRST_AEROSOL_TEST = 2_cd_bits**8
  integer(cd_bits), parameter, public :: CD_WARNING_NO_TRACE_GAS_CHECK = 2_cd_bits**9
  integer(cd_bits), parameter, public :: CD_WARNING_NOT_A_LAND_FRACTION = 2_cd_bits**10
  integer(cd_bits), parameter, public :: CD_WARNING_RADIANCES_AS_TEMPERATURES = 2_cd_bits**13
  integer(cd_bits), parameter, public :: CD_WARNING_DEPARTURES_AS_TEMPERATURES = 2_cd_bits**14
  integer(cd_bits), parameter, public :: CD_WARNING_NO_POSITION = 2_cd_bits**15
  integer(cd_bits), parameter, public :: CD_WARNING_HEIGHTS_GROW_UPWARD = 2_cd_bits**16
  integer(cd_bits), parameter, public :: CD_WARNING_FILL_IN_HEIGHTS = 2_cd_bits**17
  integer(cd_bits), parameter, public :: CD_WARNING_FILL_IN_TROPOPAUSE = 2_cd_bits**18
  integer(cd_bits), parameter, public :: CD_WARNING_FILL_IN_BOUNDARY_LAYER_TOP = 2_cd_bits**19
  integer(cd_bits), parameter, public :: CD_WARNING_FILL_IN_IMAGER = 2_cd_bits**20
  integer(cd_bits), parameter, public :: CD_WARNING_IMAGER_IN_PER_CENT = 2_cd_bits**21
  integer(cd_bits), parameter, public :: CD_WARNING_MISSING_CHANNELS_CLEARED = 2_cd_bits**22
  integer(cd_bits), parameter, public :: CD_WARNING_OVERCAST_NOT_USED = 2_cd_bits**23
  integer(cd_bits), parameter, public :: CD_WARNING_EMPTY_BAND = 2_cd_bits**24

  ! All that decides the flags. It takes half a megabyte, so make it allocatable. The remarks give the namelist names.
  type, bind(c), public :: cd_settings
    integer(c_int32_t) :: size  ! bytes, by which later versions know this one; never change it
    integer(c_int32_t) :: release  ! 23 or 32
    integer(c_int32_t) :: sensor  ! RTTOV's number
    integer(c_int32_t) :: n_bands  ! N__Num_Bands
    integer(c_int32_t) :: n_band_channels(8)  ! N__Band_Size
    integer(c_int32_t) :: band_channels(16922, 8)  ! N__Bands
    integer(c_int32_t) :: band_smoothing_width(8)  ! N__Window_Width
    integer(c_int32_t) :: band_gradient_interval(8)  ! N__GradChkInterval
    integer(c_int32_t) :: band_window_channels(2, 8)  ! N__Window_Bounds
    real(c_double) :: band_departure_threshold(8)  ! R__BT_Threshold
    real(c_double) :: band_gradient_threshold(8)  ! R__Grad_Threshold
    real(c_double) :: band_window_gradient_threshold(8)  ! R__Window_Grad_Threshold
    logical(c_bool) :: quick_exit  ! L__Do_Quick_Exit
    logical(c_bool) :: cross_band  ! L__Do_CrossBand
    integer(c_int32_t) :: band_source_band(8)  ! N__BandToUse
    logical(c_bool) :: use_imager  ! L__Do_Imager_Cloud_Detection
    integer(c_int32_t) :: n_imager_channels  ! N__Num_Imager_Chans
    integer(c_int32_t) :: imager_clusters  ! N__Num_Imager_Clusters
    integer(c_int32_t) :: imager_channels(8)  ! N__Imager_Chans
    real(c_double) :: imager_stddev_thresholds(8)  ! R__Stddev_Threshold
    real(c_double) :: imager_coverage_threshold  ! R__Coverage_Threshold
    real(c_double) :: imager_departure_threshold  ! R__FG_Departure_Threshold
    integer(c_int32_t) :: n_aerosol_tests  ! N__Num_Aerosol_Tests
    integer(c_int32_t) :: n_aerosol_channels(8)  ! N__Num_Aerosol_Chans
    integer(c_int32_t) :: aerosol_channels(8, 8)  ! N__Aerosol_Chans
    real(c_double) :: aerosol_thresholds(2, 8)  ! R__Aerosol_TBD
    integer(c_int32_t) :: aerosol_mean_width  ! N__Mean_Aerosol_Chans
    integer(c_int32_t) :: n_aerosol_optical_depth_coefficients(8)  ! N__Num_Regression
    real(c_double) :: aerosol_optical_depth_coefficients(8, 8)  ! R__coef_AOD
    real(c_double) :: dust_height_coefficients(3)  ! R__Rank_Thres_Coeff
    real(c_double) :: unclassified_height_threshold  ! R__Unclassified_Thres
    real(c_double) :: aerosol_land_threshold  ! R__Land_Fraction_Thres
    integer(c_int32_t) :: n_trace_gas_checks  ! N__Num_Trace_Gas_Checks
    integer(c_int32_t) :: n_trace_gas_tracers(8)  ! N__Num_Tracer_Channels
    integer(c_int32_t) :: trace_gas_tracers(20, 8)  ! N__Tracer_Channels
    integer(c_int32_t) :: n_trace_gas_controls(8)  ! N__Num_Control_Channels
    integer(c_int32_t) :: trace_gas_controls(20, 8)  ! N__Control_Channels
    integer(c_int32_t) :: n_trace_gas_flagged(8)  ! N__Num_Flagged_Channels
    integer(c_int32_t) :: trace_gas_flagged(20, 8)  ! N__Flagged_Channels
    real(c_double) :: trace_gas_observed_threshold(8)  ! R__D_Obs_Threshold
    real(c_double) :: trace_gas_departure_threshold(8)  ! R__D_Dep_Threshold
    real(c_double) :: land_fraction_threshold  ! R__Land_Fraction_Thres
    real(c_double) :: land_height_threshold  ! R__Level_Thres
    integer(c_int32_t) :: scheme  ! CD_RANKED or CD_BAYESIAN
    logical(c_bool) :: corrected  ! whether the Fortran's defects are mended
    logical(c_bool) :: band_one_clears_all  ! whether band 1 also decides the channels that are in no band
    real(c_double) :: missing_below  ! K: a lower temperature is missing
    real(c_double) :: probability_limit  ! of the Bayesian scheme, or -1 for its own
  end type cd_settings

  ! Settings that have been checked. Any number of threads may screen with one at the same time.
  type, public :: cd_screener
    private
    type(c_ptr) :: pointer = c_null_ptr
  end type cd_screener

  ! An option such as -freal-4-real-8 leaves no reals of 32 bits. The procedures for them then take a wider kind, only
  ! to differ from those for 64 bits, and refuse every call.
  integer, parameter :: f64 = c_double
  integer, parameter :: f32 = merge(int(c_float), selected_real_kind(16), kind(0.0_c_float) /= f64)

  ! NEWUNIT never gives this.
  integer, parameter :: NO_FILE = -1

  ! Screens one field of view, or many with the observation for last axis, in the precision of the arrays.
  interface cd_screen
    module procedure screen_one_f32, screen_many_f32, screen_one_f64, screen_many_f64
  end interface cd_screen

  interface
    integer(c_int) function c_default_settings(settings, size, release, sensor) bind(c, name='cd_default_settings')
      import
      type(cd_settings), intent(out) :: settings
      integer(c_size_t), value :: size
      integer(c_int), value :: release, sensor
    end function c_default_settings

    integer(c_int) function c_create(settings, screener) bind(c, name='cd_create')
      import
      type(cd_settings), intent(in) :: settings
      type(c_ptr), intent(out) :: screener
    end function c_create

    subroutine c_destroy(screener) bind(c, name='cd_destroy')
      import
      type(c_ptr), value :: screener
    end subroutine c_destroy

    ! gfortran lets callers see the next two and cd_c_length, which give the lengths of results. Hence their prefix.
    pure type(c_ptr) function cd_c_message(code) bind(c, name='cd_message')
      import
      integer(c_int), value :: code
    end function cd_c_message

    pure type(c_ptr) function cd_c_warning_message(warnings) bind(c, name='cd_warning_message')
      import
      integer(c_int64_t), value :: warnings
    end function cd_c_warning_message

    integer(c_int) function cd_library_version() bind(c, name='cd_library_version')
      import
    end function cd_library_version

    pure integer(c_size_t) function cd_c_length(text) bind(c, name='strlen')
      import
      type(c_ptr), value :: text
    end function cd_c_length
  end interface

  abstract interface
    subroutine group_reader(unit, defaults, settings, io_status, io_message)
      import
      integer, intent(in) :: unit
      type(cd_settings), intent(in) :: defaults
      type(cd_settings), intent(inout) :: settings
      integer, intent(out) :: io_status
      character(*), intent(inout) :: io_message
    end subroutine group_reader
  end interface

contains

  recursive subroutine cd_default_settings(settings, release, sensor, status)
    type(cd_settings), intent(out) :: settings
    integer, intent(in) :: release, sensor
    integer, intent(out) :: status

    status = c_default_settings(settings, c_sizeof(settings), int(release, c_int), int(sensor, c_int))
  end subroutine cd_default_settings

  ! Checks and copies the settings. A screener that was created before is destroyed first.
  recursive subroutine cd_create(settings, screener, status)
    type(cd_settings), intent(in) :: settings
    type(cd_screener), intent(inout) :: screener
    integer, intent(out) :: status

    call cd_destroy(screener)
    status = c_create(settings, screener%pointer)
  end subroutine cd_create

  recursive subroutine cd_destroy(screener)
    type(cd_screener), intent(inout) :: screener

    call c_destroy(screener%pointer)
    screener%pointer = c_null_ptr
  end subroutine cd_destroy

  ! The length is not deferred, since gfortran 12 loses such a result under -fno-automatic.
  recursive function cd_message(status) result(text)
    integer, intent(in) :: status
    character(cd_c_length(cd_c_message(int(status, c_int)))) :: text

    call copy_text(cd_c_message(int(status, c_int)), text)
  end function cd_message

  ! Returns one line for the lowest bit that is set.
  recursive function cd_warning_message(warnings) result(text)
    integer(cd_bits), intent(in) :: warnings
    character(cd_c_length(cd_c_warning_message(warnings))) :: text

    call copy_text(cd_c_warning_message(warnings), text)
  end function cd_warning_message

  recursive subroutine copy_text(pointer, text)
    type(c_ptr), intent(in) :: pointer
    character(*), intent(out) :: text
    character(kind=c_char), pointer :: letters(:)

    call c_f_pointer(pointer, letters, [len(text)])
    text = transfer(letters, text)
  end subroutine copy_text

  ! Sets each of the release's groups to the defaults, and applies the sensor's file for it if the folder has one.
  ! With a suffix, such as '_CLDDET.NL', only that group is set. The message names the file that has a fault.
  subroutine cd_read_namelists(settings, folder, status, message, suffix)
    type(cd_settings), intent(inout) :: settings
    character(*), intent(in) :: folder
    integer, intent(out) :: status
    character(:), allocatable, intent(out) :: message
    character(*), intent(in), optional :: suffix
    type(cd_settings), allocatable :: defaults

    if (.not. allocated(defaults)) allocate (defaults)
    call cd_default_settings(defaults, int(settings%release), int(settings%sensor), status)
    message = cd_message(status)
    if (is_wanted(23, '_CLDDET.NL')) then
      call read_file('_CLDDET.NL', read_clddet_23)
    end if
    if (is_wanted(23, '_AERDET.NL')) then
      call read_file('_AERDET.NL', read_aerdet_23)
    end if
    if (is_wanted(32, '_CLDDET.NL')) then
      call read_file('_CLDDET.NL', read_clddet_32)
    end if
    if (is_wanted(32, '_AERDET.NL')) then
      call read_file('_AERDET.NL', read_aerdet_32)
    end if
    if (is_wanted(32, '_TRGASDET.NL')) then
      call read_file('_TRGASDET.NL', read_trgasdet_32)
    end if
    if (is_wanted(32, '_LANDSENS.NL')) then
      call read_file('_LANDSENS.NL', read_landsens_32)
    end if

  contains

    logical function is_wanted(release, own_suffix)
      integer, intent(in) :: release
      character(*), intent(in) :: own_suffix

      is_wanted = status == CD_OK .and. settings%release == release
      if (present(suffix)) is_wanted = is_wanted .and. suffix == own_suffix
    end function is_wanted

    subroutine read_file(own_suffix, read_group)
      character(*), intent(in) :: own_suffix
      procedure(group_reader) :: read_group
      character(:), allocatable :: path
      character(256) :: io_message
      integer :: unit, io_status
      logical :: exists

      path = trim(cd_sensor_name(int(settings%sensor)))//own_suffix
      if (len_trim(folder) > 0) path = trim(folder)//'/'//path
      inquire (file=path, exist=exists)
      unit = NO_FILE
      io_status = 0
      if (exists) open (newunit=unit, file=path, status='old', action='read', iostat=io_status, iomsg=io_message)
      if (io_status == 0) then
        call read_group(unit, defaults, settings, io_status, io_message)
        if (exists) close (unit)
      end if
      if (io_status /= 0) then
        status = CD_BAD_NAMELIST
        message = path//': '//trim(io_message)
      end if
    end subroutine read_file

  end subroutine cd_read_namelists

  ! Returns the name with which the sensor's namelist files start.
  recursive function cd_sensor_name(sensor) result(name)
    integer, intent(in) :: sensor
    character(16) :: name

    select case (sensor)
    case (CD_AIRS); name = 'AIRS'
    case (CD_IASI); name = 'IASI'
    case (CD_CRIS); name = 'CRIS'
    case (CD_IRS); name = 'IRS'
    case (CD_IASING); name = 'IASING'
    case (CD_IRIS); name = 'IRIS'
    case (CD_IKFS2); name = 'IKFS2'
    case (CD_HIRAS); name = 'HIRAS'
    case (CD_GIIRS); name = 'GIIRS'
    case (CD_HIRAS2); name = 'HIRAS2'
    case default; name = ''
    end select
  end function cd_sensor_name

  recursive subroutine read_clddet_23(unit, defaults, settings, io_status, io_message)
    integer, intent(in) :: unit
    type(cd_settings), intent(in) :: defaults
    type(cd_settings), intent(inout) :: settings
    integer, intent(out) :: io_status
    character(*), intent(inout) :: io_message
    integer :: M__Sensor
    integer :: N__Num_Bands
    integer :: N__Band_Size(8)
    integer, allocatable :: N__Bands(:, :)
    integer :: N__Window_Width(8)
    integer :: N__GradChkInterval(8)
    integer :: N__Window_Bounds(8, 2)
    real :: R__BT_Threshold(8)
    real :: R__Grad_Threshold(8)
    real :: R__Window_Grad_Threshold(8)
    logical :: L__Do_Quick_Exit
    logical :: L__Do_CrossBand
    integer :: N__BandToUse(8)
    logical :: L__Do_Imager_Cloud_Detection
    integer :: N__Num_Imager_Chans
    integer :: N__Num_Imager_Clusters
    integer :: N__Imager_Chans(8)
    real :: R__Stddev_Threshold(8)
    real :: R__Coverage_Threshold
    real :: R__FG_Departure_Threshold
    namelist /Cloud_Detect_Coeffs/ &
        M__Sensor, N__Num_Bands, N__Band_Size, N__Bands, N__Window_Width, &
        N__GradChkInterval, N__Window_Bounds, R__BT_Threshold, R__Grad_Threshold, &
        R__Window_Grad_Threshold, L__Do_Quick_Exit, L__Do_CrossBand, N__BandToUse, &
        L__Do_Imager_Cloud_Detection, N__Num_Imager_Chans, N__Num_Imager_Clusters, &
        N__Imager_Chans, R__Stddev_Threshold, R__Coverage_Threshold, &
        R__FG_Departure_Threshold

    M__Sensor = defaults%sensor
    N__Num_Bands = int(defaults%n_bands)
    N__Band_Size = int(defaults%n_band_channels)
    allocate (N__Bands(8461, 8))
    N__Bands = 0
    N__Bands = int(defaults%band_channels(:8461, :))
    N__Window_Width = int(defaults%band_smoothing_width)
    N__GradChkInterval = int(defaults%band_gradient_interval)
    N__Window_Bounds = 0
    N__Window_Bounds(:8, :2) = int(transpose(defaults%band_window_channels))
    R__BT_Threshold = real(defaults%band_departure_threshold, kind(0.0))
    R__Grad_Threshold = real(defaults%band_gradient_threshold, kind(0.0))
    R__Window_Grad_Threshold = real(defaults%band_window_gradient_threshold, kind(0.0))
    L__Do_Quick_Exit = logical(defaults%quick_exit)
    L__Do_CrossBand = logical(defaults%cross_band)
    N__BandToUse = int(defaults%band_source_band)
    L__Do_Imager_Cloud_Detection = logical(defaults%use_imager)
    N__Num_Imager_Chans = int(defaults%n_imager_channels)
    N__Num_Imager_Clusters = int(defaults%imager_clusters)
    N__Imager_Chans = int(defaults%imager_channels)
    R__Stddev_Threshold = real(defaults%imager_stddev_thresholds, kind(0.0))
    R__Coverage_Threshold = real(defaults%imager_coverage_threshold, kind(0.0))
    R__FG_Departure_Threshold = real(defaults%imager_departure_threshold, kind(0.0))
    io_status = 0
    if (unit /= NO_FILE) read (unit, nml=Cloud_Detect_Coeffs, iostat=io_status, iomsg=io_message)
    if (io_status == iostat_end) io_message = 'expected the group &Cloud_Detect_Coeffs, with valid values and a closing /'
    if (io_status /= 0) return
    settings%n_bands = int(N__Num_Bands, c_int32_t)
    settings%n_band_channels = int(N__Band_Size, c_int32_t)
    settings%band_channels(:8461, :) = int(N__Bands, c_int32_t)
    settings%band_smoothing_width = int(N__Window_Width, c_int32_t)
    settings%band_gradient_interval = int(N__GradChkInterval, c_int32_t)
    settings%band_window_channels = int(transpose(N__Window_Bounds(:8, :2)), c_int32_t)
    settings%band_departure_threshold = real(R__BT_Threshold, c_double)
    settings%band_gradient_threshold = real(R__Grad_Threshold, c_double)
    settings%band_window_gradient_threshold = real(R__Window_Grad_Threshold, c_double)
    settings%quick_exit = logical(L__Do_Quick_Exit, c_bool)
    settings%cross_band = logical(L__Do_CrossBand, c_bool)
    settings%band_source_band = int(N__BandToUse, c_int32_t)
    settings%use_imager = logical(L__Do_Imager_Cloud_Detection, c_bool)
    settings%n_imager_channels = int(N__Num_Imager_Chans, c_int32_t)
    settings%imager_clusters = int(N__Num_Imager_Clusters, c_int32_t)
    settings%imager_channels = int(N__Imager_Chans, c_int32_t)
    settings%imager_stddev_thresholds = real(R__Stddev_Threshold, c_double)
    settings%imager_coverage_threshold = real(R__Coverage_Threshold, c_double)
    settings%imager_departure_threshold = real(R__FG_Departure_Threshold, c_double)
  end subroutine read_clddet_23

  recursive subroutine read_aerdet_23(unit, defaults, settings, io_status, io_message)
    integer, intent(in) :: unit
    type(cd_settings), intent(in) :: defaults
    type(cd_settings), intent(inout) :: settings
    integer, intent(out) :: io_status
    character(*), intent(inout) :: io_message
    integer :: M__Sensor
    integer :: N__Num_Aerosol_Tests
    integer :: N__Num_Aerosol_Chans(8)
    integer :: N__Aerosol_Chans(200, 8)
    real :: R__Aerosol_TBD(200, 8)
    integer :: N__Mean_Aerosol_Chans
    namelist /Aerosol_Detect_Coeffs/ &
        M__Sensor, N__Num_Aerosol_Tests, N__Num_Aerosol_Chans, N__Aerosol_Chans, &
        R__Aerosol_TBD, N__Mean_Aerosol_Chans

    M__Sensor = defaults%sensor
    N__Num_Aerosol_Tests = int(defaults%n_aerosol_tests)
    N__Num_Aerosol_Chans = int(defaults%n_aerosol_channels)
    N__Aerosol_Chans = 0
    N__Aerosol_Chans(:8, :8) = int(transpose(defaults%aerosol_channels))
    R__Aerosol_TBD = 0
    R__Aerosol_TBD(:8, :2) = real(transpose(defaults%aerosol_thresholds), kind(0.0))
    N__Mean_Aerosol_Chans = int(defaults%aerosol_mean_width)
    io_status = 0
    if (unit /= NO_FILE) read (unit, nml=Aerosol_Detect_Coeffs, iostat=io_status, iomsg=io_message)
    if (io_status == iostat_end) io_message = 'expected the group &Aerosol_Detect_Coeffs, with valid values and a closing /'
    if (io_status /= 0) return
    settings%n_aerosol_tests = int(N__Num_Aerosol_Tests, c_int32_t)
    settings%n_aerosol_channels = int(N__Num_Aerosol_Chans, c_int32_t)
    settings%aerosol_channels = int(transpose(N__Aerosol_Chans(:8, :8)), c_int32_t)
    settings%aerosol_thresholds = real(transpose(R__Aerosol_TBD(:8, :2)), c_double)
    settings%aerosol_mean_width = int(N__Mean_Aerosol_Chans, c_int32_t)
  end subroutine read_aerdet_23

  recursive subroutine read_clddet_32(unit, defaults, settings, io_status, io_message)
    integer, intent(in) :: unit
    type(cd_settings), intent(in) :: defaults
    type(cd_settings), intent(inout) :: settings
    integer, intent(out) :: io_status
    character(*), intent(inout) :: io_message
    integer :: M__Sensor
    integer :: N__Num_Bands
    integer :: N__Band_Size(8)
    integer, allocatable :: N__Bands(:, :)
    integer :: N__Window_Width(8)
    integer :: N__GradChkInterval(8)
    integer :: N__Window_Bounds(8, 2)
    real(c_double) :: R__BT_Threshold(8)
    real(c_double) :: R__Grad_Threshold(8)
    real(c_double) :: R__Window_Grad_Threshold(8)
    logical :: L__Do_Quick_Exit
    logical :: L__Do_CrossBand
    integer :: N__BandToUse(8)
    logical :: L__Do_Imager_Cloud_Detection
    integer :: N__Num_Imager_Chans
    integer :: N__Num_Imager_Clusters
    integer :: N__Imager_Chans(8)
    real(c_double) :: R__Stddev_Threshold(8)
    real(c_double) :: R__Coverage_Threshold
    real(c_double) :: R__FG_Departure_Threshold
    namelist /Cloud_Detect_Coeffs/ &
        M__Sensor, N__Num_Bands, N__Band_Size, N__Bands, N__Window_Width, &
        N__GradChkInterval, N__Window_Bounds, R__BT_Threshold, R__Grad_Threshold, &
        R__Window_Grad_Threshold, L__Do_Quick_Exit, L__Do_CrossBand, N__BandToUse, &
        L__Do_Imager_Cloud_Detection, N__Num_Imager_Chans, N__Num_Imager_Clusters, &
        N__Imager_Chans, R__Stddev_Threshold, R__Coverage_Threshold, &
        R__FG_Departure_Threshold

    M__Sensor = defaults%sensor
    N__Num_Bands = int(defaults%n_bands)
    N__Band_Size = int(defaults%n_band_channels)
    allocate (N__Bands(16922, 8))
    N__Bands = 0
    N__Bands = int(defaults%band_channels(:16922, :))
    N__Window_Width = int(defaults%band_smoothing_width)
    N__GradChkInterval = int(defaults%band_gradient_interval)
    N__Window_Bounds = 0
    N__Window_Bounds(:8, :2) = int(transpose(defaults%band_window_channels))
    R__BT_Threshold = real(defaults%band_departure_threshold, c_double)
    R__Grad_Threshold = real(defaults%band_gradient_threshold, c_double)
    R__Window_Grad_Threshold = real(defaults%band_window_gradient_threshold, c_double)
    L__Do_Quick_Exit = logical(defaults%quick_exit)
    L__Do_CrossBand = logical(defaults%cross_band)
    N__BandToUse = int(defaults%band_source_band)
    L__Do_Imager_Cloud_Detection = logical(defaults%use_imager)
    N__Num_Imager_Chans = int(defaults%n_imager_channels)
    N__Num_Imager_Clusters = int(defaults%imager_clusters)
    N__Imager_Chans = int(defaults%imager_channels)
    R__Stddev_Threshold = real(defaults%imager_stddev_thresholds, c_double)
    R__Coverage_Threshold = real(defaults%imager_coverage_threshold, c_double)
    R__FG_Departure_Threshold = real(defaults%imager_departure_threshold, c_double)
    io_status = 0
    if (unit /= NO_FILE) read (unit, nml=Cloud_Detect_Coeffs, iostat=io_status, iomsg=io_message)
    if (io_status == iostat_end) io_message = 'expected the group &Cloud_Detect_Coeffs, with valid values and a closing /'
    if (io_status /= 0) return
    settings%n_bands = int(N__Num_Bands, c_int32_t)
    settings%n_band_channels = int(N__Band_Size, c_int32_t)
    settings%band_channels(:16922, :) = int(N__Bands, c_int32_t)
    settings%band_smoothing_width = int(N__Window_Width, c_int32_t)
    settings%band_gradient_interval = int(N__GradChkInterval, c_int32_t)
    settings%band_window_channels = int(transpose(N__Window_Bounds(:8, :2)), c_int32_t)
    settings%band_departure_threshold = real(R__BT_Threshold, c_double)
    settings%band_gradient_threshold = real(R__Grad_Threshold, c_double)
    settings%band_window_gradient_threshold = real(R__Window_Grad_Threshold, c_double)
    settings%quick_exit = logical(L__Do_Quick_Exit, c_bool)
    settings%cross_band = logical(L__Do_CrossBand, c_bool)
    settings%band_source_band = int(N__BandToUse, c_int32_t)
    settings%use_imager = logical(L__Do_Imager_Cloud_Detection, c_bool)
    settings%n_imager_channels = int(N__Num_Imager_Chans, c_int32_t)
    settings%imager_clusters = int(N__Num_Imager_Clusters, c_int32_t)
    settings%imager_channels = int(N__Imager_Chans, c_int32_t)
    settings%imager_stddev_thresholds = real(R__Stddev_Threshold, c_double)
    settings%imager_coverage_threshold = real(R__Coverage_Threshold, c_double)
    settings%imager_departure_threshold = real(R__FG_Departure_Threshold, c_double)
  end subroutine read_clddet_32

  recursive subroutine read_aerdet_32(unit, defaults, settings, io_status, io_message)
    integer, intent(in) :: unit
    type(cd_settings), intent(in) :: defaults
    type(cd_settings), intent(inout) :: settings
    integer, intent(out) :: io_status
    character(*), intent(inout) :: io_message
    integer :: M__Sensor
    integer :: N__Num_Aerosol_Tests
    integer :: N__Num_Aerosol_Chans(8)
    integer :: N__Aerosol_Chans(200, 8)
    real(c_double) :: R__Aerosol_TBD(200, 8)
    integer :: N__Mean_Aerosol_Chans
    integer :: N__Num_Regression(8)
    real(c_double) :: R__coef_AOD(200, 8)
    real(c_double) :: R__Rank_Thres_Coeff(3)
    real(c_double) :: R__Unclassified_Thres
    real(c_double) :: R__Land_Fraction_Thres
    namelist /Aerosol_Detect_Coeffs/ &
        M__Sensor, N__Num_Aerosol_Tests, N__Num_Aerosol_Chans, N__Aerosol_Chans, &
        R__Aerosol_TBD, N__Mean_Aerosol_Chans, N__Num_Regression, R__coef_AOD, &
        R__Rank_Thres_Coeff, R__Unclassified_Thres, R__Land_Fraction_Thres

    M__Sensor = defaults%sensor
    N__Num_Aerosol_Tests = int(defaults%n_aerosol_tests)
    N__Num_Aerosol_Chans = int(defaults%n_aerosol_channels)
    N__Aerosol_Chans = 0
    N__Aerosol_Chans(:8, :8) = int(transpose(defaults%aerosol_channels))
    R__Aerosol_TBD = 0
    R__Aerosol_TBD(:8, :2) = real(transpose(defaults%aerosol_thresholds), c_double)
    N__Mean_Aerosol_Chans = int(defaults%aerosol_mean_width)
    N__Num_Regression = int(defaults%n_aerosol_optical_depth_coefficients)
    R__coef_AOD = 0
    R__coef_AOD(:8, :8) = real(transpose(defaults%aerosol_optical_depth_coefficients), c_double)
    R__Rank_Thres_Coeff = real(defaults%dust_height_coefficients, c_double)
    R__Unclassified_Thres = real(defaults%unclassified_height_threshold, c_double)
    R__Land_Fraction_Thres = real(defaults%aerosol_land_threshold, c_double)
    io_status = 0
    if (unit /= NO_FILE) read (unit, nml=Aerosol_Detect_Coeffs, iostat=io_status, iomsg=io_message)
    if (io_status == iostat_end) io_message = 'expected the group &Aerosol_Detect_Coeffs, with valid values and a closing /'
    if (io_status /= 0) return
    settings%n_aerosol_tests = int(N__Num_Aerosol_Tests, c_int32_t)
    settings%n_aerosol_channels = int(N__Num_Aerosol_Chans, c_int32_t)
    settings%aerosol_channels = int(transpose(N__Aerosol_Chans(:8, :8)), c_int32_t)
    settings%aerosol_thresholds = real(transpose(R__Aerosol_TBD(:8, :2)), c_double)
    settings%aerosol_mean_width = int(N__Mean_Aerosol_Chans, c_int32_t)
    settings%n_aerosol_optical_depth_coefficients = int(N__Num_Regression, c_int32_t)
    settings%aerosol_optical_depth_coefficients = real(transpose(R__coef_AOD(:8, :8)), c_double)
    settings%dust_height_coefficients = real(R__Rank_Thres_Coeff, c_double)
    settings%unclassified_height_threshold = real(R__Unclassified_Thres, c_double)
    settings%aerosol_land_threshold = real(R__Land_Fraction_Thres, c_double)
  end subroutine read_aerdet_32

  recursive subroutine read_trgasdet_32(unit, defaults, settings, io_status, io_message)
    integer, intent(in) :: unit
    type(cd_settings), intent(in) :: defaults
    type(cd_settings), intent(inout) :: settings
    integer, intent(out) :: io_status
    character(*), intent(inout) :: io_message
    integer :: M__Sensor
    integer :: N__Num_Trace_Gas_Checks
    integer :: N__Num_Tracer_Channels(8)
    integer :: N__Tracer_Channels(8, 20)
    integer :: N__Num_Control_Channels(8)
    integer :: N__Control_Channels(8, 20)
    integer :: N__Num_Flagged_Channels(8)
    integer :: N__Flagged_Channels(8, 20)
    real(c_double) :: R__D_Obs_Threshold(8)
    real(c_double) :: R__D_Dep_Threshold(8)
    namelist /Trace_Gas_Detect_Coeffs/ &
        M__Sensor, N__Num_Trace_Gas_Checks, N__Num_Tracer_Channels, N__Tracer_Channels, &
        N__Num_Control_Channels, N__Control_Channels, N__Num_Flagged_Channels, &
        N__Flagged_Channels, R__D_Obs_Threshold, R__D_Dep_Threshold

    M__Sensor = defaults%sensor
    N__Num_Trace_Gas_Checks = int(defaults%n_trace_gas_checks)
    N__Num_Tracer_Channels = int(defaults%n_trace_gas_tracers)
    N__Tracer_Channels = 0
    N__Tracer_Channels(:8, :20) = int(transpose(defaults%trace_gas_tracers))
    N__Num_Control_Channels = int(defaults%n_trace_gas_controls)
    N__Control_Channels = 0
    N__Control_Channels(:8, :20) = int(transpose(defaults%trace_gas_controls))
    N__Num_Flagged_Channels = int(defaults%n_trace_gas_flagged)
    N__Flagged_Channels = 0
    N__Flagged_Channels(:8, :20) = int(transpose(defaults%trace_gas_flagged))
    R__D_Obs_Threshold = real(defaults%trace_gas_observed_threshold, c_double)
    R__D_Dep_Threshold = real(defaults%trace_gas_departure_threshold, c_double)
    io_status = 0
    if (unit /= NO_FILE) read (unit, nml=Trace_Gas_Detect_Coeffs, iostat=io_status, iomsg=io_message)
    if (io_status == iostat_end) io_message = 'expected the group &Trace_Gas_Detect_Coeffs, with valid values and a closing /'
    if (io_status /= 0) return
    settings%n_trace_gas_checks = int(N__Num_Trace_Gas_Checks, c_int32_t)
    settings%n_trace_gas_tracers = int(N__Num_Tracer_Channels, c_int32_t)
    settings%trace_gas_tracers = int(transpose(N__Tracer_Channels(:8, :20)), c_int32_t)
    settings%n_trace_gas_controls = int(N__Num_Control_Channels, c_int32_t)
    settings%trace_gas_controls = int(transpose(N__Control_Channels(:8, :20)), c_int32_t)
    settings%n_trace_gas_flagged = int(N__Num_Flagged_Channels, c_int32_t)
    settings%trace_gas_flagged = int(transpose(N__Flagged_Channels(:8, :20)), c_int32_t)
    settings%trace_gas_observed_threshold = real(R__D_Obs_Threshold, c_double)
    settings%trace_gas_departure_threshold = real(R__D_Dep_Threshold, c_double)
  end subroutine read_trgasdet_32

  recursive subroutine read_landsens_32(unit, defaults, settings, io_status, io_message)
    integer, intent(in) :: unit
    type(cd_settings), intent(in) :: defaults
    type(cd_settings), intent(inout) :: settings
    integer, intent(out) :: io_status
    character(*), intent(inout) :: io_message
    integer :: M__Sensor
    real(c_double) :: R__Land_Fraction_Thres
    real(c_double) :: R__Level_Thres
    namelist /Land_Sensitivity_Coeffs/ &
        M__Sensor, R__Land_Fraction_Thres, R__Level_Thres

    M__Sensor = defaults%sensor
    R__Land_Fraction_Thres = real(defaults%land_fraction_threshold, c_double)
    R__Level_Thres = real(defaults%land_height_threshold, c_double)
    io_status = 0
    if (unit /= NO_FILE) read (unit, nml=Land_Sensitivity_Coeffs, iostat=io_status, iomsg=io_message)
    if (io_status == iostat_end) io_message = 'expected the group &Land_Sensitivity_Coeffs, with valid values and a closing /'
    if (io_status /= 0) return
    settings%land_fraction_threshold = real(R__Land_Fraction_Thres, c_double)
    settings%land_height_threshold = real(R__Level_Thres, c_double)
  end subroutine read_landsens_32

  recursive subroutine screen_one_f32(screener, status, &
        channels, observed, background, height, tropopause, boundary_layer_top, &
        land_fraction, imager_channels, cluster_fraction, cluster_mean, imager_stddev, &
        imager_background, given_imager, longitude, latitude, overcast, pressure, noise, &
        snow_ice_fraction, cloudy, clear_level, scenario, imager, aerosol, warnings, &
        aerosol_type, aerosol_optical_depth, aerosol_affected, trace_gas_affected, &
        land_sensitive, cloud_probability, cloud_top_pressure, &
        cloud_top_pressure_spread, cloud_fraction, cloud_fraction_spread)
    type(cd_screener), intent(in) :: screener
    integer, intent(out) :: status
    integer, intent(in), optional, target, contiguous :: channels(:)
    integer(c_int32_t), allocatable, target :: channels_for_c(:)
    real(f32), intent(in), target, contiguous :: observed(:)
    real(f32), intent(in), optional, target, contiguous :: background(:)
    real(f32), intent(in), optional, target, contiguous :: height(:)
    real(f32), intent(in), optional, target :: tropopause
    real(f32), intent(in), optional, target :: boundary_layer_top
    real(f32), intent(in), optional, target :: land_fraction
    integer, intent(in), optional, target, contiguous :: imager_channels(:)
    integer(c_int32_t), allocatable, target :: imager_channels_for_c(:)
    real(f32), intent(in), optional, target, contiguous :: cluster_fraction(:)
    real(f32), intent(in), optional, target, contiguous :: cluster_mean(:, :)
    real(f32), intent(in), optional, target, contiguous :: imager_stddev(:)
    real(f32), intent(in), optional, target, contiguous :: imager_background(:)
    integer(cd_flag), intent(in), optional, target :: given_imager
    real(f32), intent(in), optional, target :: longitude
    real(f32), intent(in), optional, target :: latitude
    real(f32), intent(in), optional, target, contiguous :: overcast(:, :)
    real(f32), intent(in), optional, target, contiguous :: pressure(:)
    real(f32), intent(in), optional, target, contiguous :: noise(:)
    real(f32), intent(in), optional, target :: snow_ice_fraction
    integer(cd_flag), intent(out), optional, target, contiguous :: cloudy(:)
    real(f32), intent(out), optional, target, contiguous :: clear_level(:)
    integer(cd_flag), intent(out), optional, target, contiguous :: scenario(:)
    integer(cd_flag), intent(out), optional, target :: imager
    integer(cd_flag), intent(out), optional, target :: aerosol
    integer(cd_bits), intent(out), optional, target :: warnings
    integer(cd_flag), intent(out), optional, target :: aerosol_type
    real(f32), intent(out), optional, target :: aerosol_optical_depth
    integer(cd_flag), intent(out), optional, target, contiguous :: aerosol_affected(:)
    integer(cd_flag), intent(out), optional, target, contiguous :: trace_gas_affected(:)
    integer(cd_flag), intent(out), optional, target, contiguous :: land_sensitive(:)
    real(f32), intent(out), optional, target, contiguous :: cloud_probability(:)
    real(f32), intent(out), optional, target :: cloud_top_pressure
    real(f32), intent(out), optional, target :: cloud_top_pressure_spread
    real(f32), intent(out), optional, target :: cloud_fraction
    real(f32), intent(out), optional, target :: cloud_fraction_spread
    type(c_observations) :: given
    type(c_results) :: wanted
    logical :: fits

    fits = storage_size(observed) == 32
    given%n_observations = 1
    given%n_channels = size(observed, 1)
    if (present(imager_channels)) given%n_imager_channels = size(imager_channels, 1)
    if (present(cluster_fraction)) given%n_clusters = size(cluster_fraction, 1)
    if (present(pressure)) given%n_levels = size(pressure, 1)
    if (present(channels)) then
      fits = fits .and. size(channels, 1) == given%n_channels
      given%channels = address_of(channels, channels_for_c)
    end if
    fits = fits .and. size(observed, 1) == given%n_channels
    given%observed = c_loc(observed)
    if (present(background)) then
      fits = fits .and. size(background, 1) == given%n_channels
      given%background = c_loc(background)
    end if
    if (present(height)) then
      fits = fits .and. size(height, 1) == given%n_channels
      given%height = c_loc(height)
    end if
    if (present(tropopause)) then
      given%tropopause = c_loc(tropopause)
    end if
    if (present(boundary_layer_top)) then
      given%boundary_layer_top = c_loc(boundary_layer_top)
    end if
    if (present(land_fraction)) then
      given%land_fraction = c_loc(land_fraction)
    end if
    if (present(imager_channels)) then
      fits = fits .and. size(imager_channels, 1) == given%n_imager_channels
      given%imager_channels = address_of(imager_channels, imager_channels_for_c)
    end if
    if (present(cluster_fraction)) then
      fits = fits .and. size(cluster_fraction, 1) == given%n_clusters
      given%cluster_fraction = c_loc(cluster_fraction)
    end if
    if (present(cluster_mean)) then
      fits = fits .and. size(cluster_mean, 1) == given%n_imager_channels
      fits = fits .and. size(cluster_mean, 2) == given%n_clusters
      given%cluster_mean = c_loc(cluster_mean)
    end if
    if (present(imager_stddev)) then
      fits = fits .and. size(imager_stddev, 1) == given%n_imager_channels
      given%imager_stddev = c_loc(imager_stddev)
    end if
    if (present(imager_background)) then
      fits = fits .and. size(imager_background, 1) == given%n_imager_channels
      given%imager_background = c_loc(imager_background)
    end if
    if (present(given_imager)) then
      given%given_imager = c_loc(given_imager)
    end if
    if (present(longitude)) then
      given%longitude = c_loc(longitude)
    end if
    if (present(latitude)) then
      given%latitude = c_loc(latitude)
    end if
    if (present(overcast)) then
      fits = fits .and. size(overcast, 1) == given%n_levels
      fits = fits .and. size(overcast, 2) == given%n_channels
      given%overcast = c_loc(overcast)
    end if
    if (present(pressure)) then
      fits = fits .and. size(pressure, 1) == given%n_levels
      given%pressure = c_loc(pressure)
    end if
    if (present(noise)) then
      fits = fits .and. size(noise, 1) == given%n_channels
      given%noise = c_loc(noise)
    end if
    if (present(snow_ice_fraction)) then
      given%snow_ice_fraction = c_loc(snow_ice_fraction)
    end if
    if (present(cloudy)) then
      fits = fits .and. size(cloudy, 1) == given%n_channels
      wanted%cloudy = c_loc(cloudy)
    end if
    if (present(clear_level)) then
      fits = fits .and. size(clear_level, 1) == CD_MAX_BANDS
      wanted%clear_level = c_loc(clear_level)
    end if
    if (present(scenario)) then
      fits = fits .and. size(scenario, 1) == CD_MAX_BANDS
      wanted%scenario = c_loc(scenario)
    end if
    if (present(imager)) then
      wanted%imager = c_loc(imager)
    end if
    if (present(aerosol)) then
      wanted%aerosol = c_loc(aerosol)
    end if
    if (present(warnings)) then
      wanted%warnings = c_loc(warnings)
    end if
    if (present(aerosol_type)) then
      wanted%aerosol_type = c_loc(aerosol_type)
    end if
    if (present(aerosol_optical_depth)) then
      wanted%aerosol_optical_depth = c_loc(aerosol_optical_depth)
    end if
    if (present(aerosol_affected)) then
      fits = fits .and. size(aerosol_affected, 1) == given%n_channels
      wanted%aerosol_affected = c_loc(aerosol_affected)
    end if
    if (present(trace_gas_affected)) then
      fits = fits .and. size(trace_gas_affected, 1) == given%n_channels
      wanted%trace_gas_affected = c_loc(trace_gas_affected)
    end if
    if (present(land_sensitive)) then
      fits = fits .and. size(land_sensitive, 1) == given%n_channels
      wanted%land_sensitive = c_loc(land_sensitive)
    end if
    if (present(cloud_probability)) then
      fits = fits .and. size(cloud_probability, 1) == given%n_channels
      wanted%cloud_probability = c_loc(cloud_probability)
    end if
    if (present(cloud_top_pressure)) then
      wanted%cloud_top_pressure = c_loc(cloud_top_pressure)
    end if
    if (present(cloud_top_pressure_spread)) then
      wanted%cloud_top_pressure_spread = c_loc(cloud_top_pressure_spread)
    end if
    if (present(cloud_fraction)) then
      wanted%cloud_fraction = c_loc(cloud_fraction)
    end if
    if (present(cloud_fraction_spread)) then
      wanted%cloud_fraction_spread = c_loc(cloud_fraction_spread)
    end if
    status = CD_WRONG_SHAPE
    if (fits) status = c_screen(screener%pointer, 32, given, wanted)
  end subroutine screen_one_f32

  recursive subroutine screen_many_f32(screener, status, &
        channels, observed, background, height, tropopause, boundary_layer_top, &
        land_fraction, imager_channels, cluster_fraction, cluster_mean, imager_stddev, &
        imager_background, given_imager, longitude, latitude, overcast, pressure, noise, &
        snow_ice_fraction, cloudy, clear_level, scenario, imager, aerosol, warnings, &
        aerosol_type, aerosol_optical_depth, aerosol_affected, trace_gas_affected, &
        land_sensitive, cloud_probability, cloud_top_pressure, &
        cloud_top_pressure_spread, cloud_fraction, cloud_fraction_spread)
    type(cd_screener), intent(in) :: screener
    integer, intent(out) :: status
    integer, intent(in), optional, target, contiguous :: channels(:)
    integer(c_int32_t), allocatable, target :: channels_for_c(:)
    real(f32), intent(in), target, contiguous :: observed(:, :)
    real(f32), intent(in), optional, target, contiguous :: background(:, :)
    real(f32), intent(in), optional, target, contiguous :: height(:, :)
    real(f32), intent(in), optional, target, contiguous :: tropopause(:)
    real(f32), intent(in), optional, target, contiguous :: boundary_layer_top(:)
    real(f32), intent(in), optional, target, contiguous :: land_fraction(:)
    integer, intent(in), optional, target, contiguous :: imager_channels(:)
    integer(c_int32_t), allocatable, target :: imager_channels_for_c(:)
    real(f32), intent(in), optional, target, contiguous :: cluster_fraction(:, :)
    real(f32), intent(in), optional, target, contiguous :: cluster_mean(:, :, :)
    real(f32), intent(in), optional, target, contiguous :: imager_stddev(:, :)
    real(f32), intent(in), optional, target, contiguous :: imager_background(:, :)
    integer(cd_flag), intent(in), optional, target, contiguous :: given_imager(:)
    real(f32), intent(in), optional, target, contiguous :: longitude(:)
    real(f32), intent(in), optional, target, contiguous :: latitude(:)
    real(f32), intent(in), optional, target, contiguous :: overcast(:, :, :)
    real(f32), intent(in), optional, target, contiguous :: pressure(:, :)
    real(f32), intent(in), optional, target, contiguous :: noise(:, :)
    real(f32), intent(in), optional, target, contiguous :: snow_ice_fraction(:)
    integer(cd_flag), intent(out), optional, target, contiguous :: cloudy(:, :)
    real(f32), intent(out), optional, target, contiguous :: clear_level(:, :)
    integer(cd_flag), intent(out), optional, target, contiguous :: scenario(:, :)
    integer(cd_flag), intent(out), optional, target, contiguous :: imager(:)
    integer(cd_flag), intent(out), optional, target, contiguous :: aerosol(:)
    integer(cd_bits), intent(out), optional, target, contiguous :: warnings(:)
    integer(cd_flag), intent(out), optional, target, contiguous :: aerosol_type(:)
    real(f32), intent(out), optional, target, contiguous :: aerosol_optical_depth(:)
    integer(cd_flag), intent(out), optional, target, contiguous :: aerosol_affected(:, :)
    integer(cd_flag), intent(out), optional, target, contiguous :: trace_gas_affected(:, :)
    integer(cd_flag), intent(out), optional, target, contiguous :: land_sensitive(:, :)
    real(f32), intent(out), optional, target, contiguous :: cloud_probability(:, :)
    real(f32), intent(out), optional, target, contiguous :: cloud_top_pressure(:)
    real(f32), intent(out), optional, target, contiguous :: cloud_top_pressure_spread(:)
    real(f32), intent(out), optional, target, contiguous :: cloud_fraction(:)
    real(f32), intent(out), optional, target, contiguous :: cloud_fraction_spread(:)
    type(c_observations) :: given
    type(c_results) :: wanted
    logical :: fits

    fits = storage_size(observed) == 32
    given%n_observations = size(observed, 2)
    given%n_channels = size(observed, 1)
    if (present(imager_channels)) given%n_imager_channels = size(imager_channels, 1)
    if (present(cluster_fraction)) given%n_clusters = size(cluster_fraction, 1)
    if (present(pressure)) given%n_levels = size(pressure, 1)
    if (present(channels)) then
      fits = fits .and. size(channels, 1) == given%n_channels
      given%channels = address_of(channels, channels_for_c)
    end if
    fits = fits .and. size(observed, 1) == given%n_channels
    fits = fits .and. size(observed, 2) == given%n_observations
    given%observed = c_loc(observed)
    if (present(background)) then
      fits = fits .and. size(background, 1) == given%n_channels
      fits = fits .and. size(background, 2) == given%n_observations
      given%background = c_loc(background)
    end if
    if (present(height)) then
      fits = fits .and. size(height, 1) == given%n_channels
      fits = fits .and. size(height, 2) == given%n_observations
      given%height = c_loc(height)
    end if
    if (present(tropopause)) then
      fits = fits .and. size(tropopause, 1) == given%n_observations
      given%tropopause = c_loc(tropopause)
    end if
    if (present(boundary_layer_top)) then
      fits = fits .and. size(boundary_layer_top, 1) == given%n_observations
      given%boundary_layer_top = c_loc(boundary_layer_top)
    end if
    if (present(land_fraction)) then
      fits = fits .and. size(land_fraction, 1) == given%n_observations
      given%land_fraction = c_loc(land_fraction)
    end if
    if (present(imager_channels)) then
      fits = fits .and. size(imager_channels, 1) == given%n_imager_channels
      given%imager_channels = address_of(imager_channels, imager_channels_for_c)
    end if
    if (present(cluster_fraction)) then
      fits = fits .and. size(cluster_fraction, 1) == given%n_clusters
      fits = fits .and. size(cluster_fraction, 2) == given%n_observations
      given%cluster_fraction = c_loc(cluster_fraction)
    end if
    if (present(cluster_mean)) then
      fits = fits .and. size(cluster_mean, 1) == given%n_imager_channels
      fits = fits .and. size(cluster_mean, 2) == given%n_clusters
      fits = fits .and. size(cluster_mean, 3) == given%n_observations
      given%cluster_mean = c_loc(cluster_mean)
    end if
    if (present(imager_stddev)) then
      fits = fits .and. size(imager_stddev, 1) == given%n_imager_channels
      fits = fits .and. size(imager_stddev, 2) == given%n_observations
      given%imager_stddev = c_loc(imager_stddev)
    end if
    if (present(imager_background)) then
      fits = fits .and. size(imager_background, 1) == given%n_imager_channels
      fits = fits .and. size(imager_background, 2) == given%n_observations
      given%imager_background = c_loc(imager_background)
    end if
    if (present(given_imager)) then
      fits = fits .and. size(given_imager, 1) == given%n_observations
      given%given_imager = c_loc(given_imager)
    end if
    if (present(longitude)) then
      fits = fits .and. size(longitude, 1) == given%n_observations
      given%longitude = c_loc(longitude)
    end if
    if (present(latitude)) then
      fits = fits .and. size(latitude, 1) == given%n_observations
      given%latitude = c_loc(latitude)
    end if
    if (present(overcast)) then
      fits = fits .and. size(overcast, 1) == given%n_levels
      fits = fits .and. size(overcast, 2) == given%n_channels
      fits = fits .and. size(overcast, 3) == given%n_observations
      given%overcast = c_loc(overcast)
    end if
    if (present(pressure)) then
      fits = fits .and. size(pressure, 1) == given%n_levels
      fits = fits .and. size(pressure, 2) == given%n_observations
      given%pressure = c_loc(pressure)
    end if
    if (present(noise)) then
      fits = fits .and. size(noise, 1) == given%n_channels
      fits = fits .and. size(noise, 2) == given%n_observations
      given%noise = c_loc(noise)
    end if
    if (present(snow_ice_fraction)) then
      fits = fits .and. size(snow_ice_fraction, 1) == given%n_observations
      given%snow_ice_fraction = c_loc(snow_ice_fraction)
    end if
    if (present(cloudy)) then
      fits = fits .and. size(cloudy, 1) == given%n_channels
      fits = fits .and. size(cloudy, 2) == given%n_observations
      wanted%cloudy = c_loc(cloudy)
    end if
    if (present(clear_level)) then
      fits = fits .and. size(clear_level, 1) == CD_MAX_BANDS
      fits = fits .and. size(clear_level, 2) == given%n_observations
      wanted%clear_level = c_loc(clear_level)
    end if
    if (present(scenario)) then
      fits = fits .and. size(scenario, 1) == CD_MAX_BANDS
      fits = fits .and. size(scenario, 2) == given%n_observations
      wanted%scenario = c_loc(scenario)
    end if
    if (present(imager)) then
      fits = fits .and. size(imager, 1) == given%n_observations
      wanted%imager = c_loc(imager)
    end if
    if (present(aerosol)) then
      fits = fits .and. size(aerosol, 1) == given%n_observations
      wanted%aerosol = c_loc(aerosol)
    end if
    if (present(warnings)) then
      fits = fits .and. size(warnings, 1) == given%n_observations
      wanted%warnings = c_loc(warnings)
    end if
    if (present(aerosol_type)) then
      fits = fits .and. size(aerosol_type, 1) == given%n_observations
      wanted%aerosol_type = c_loc(aerosol_type)
    end if
    if (present(aerosol_optical_depth)) then
      fits = fits .and. size(aerosol_optical_depth, 1) == given%n_observations
      wanted%aerosol_optical_depth = c_loc(aerosol_optical_depth)
    end if
    if (present(aerosol_affected)) then
      fits = fits .and. size(aerosol_affected, 1) == given%n_channels
      fits = fits .and. size(aerosol_affected, 2) == given%n_observations
      wanted%aerosol_affected = c_loc(aerosol_affected)
    end if
    if (present(trace_gas_affected)) then
      fits = fits .and. size(trace_gas_affected, 1) == given%n_channels
      fits = fits .and. size(trace_gas_affected, 2) == given%n_observations
      wanted%trace_gas_affected = c_loc(trace_gas_affected)
    end if
    if (present(land_sensitive)) then
      fits = fits .and. size(land_sensitive, 1) == given%n_channels
      fits = fits .and. size(land_sensitive, 2) == given%n_observations
      wanted%land_sensitive = c_loc(land_sensitive)
    end if
    if (present(cloud_probability)) then
      fits = fits .and. size(cloud_probability, 1) == given%n_channels
      fits = fits .and. size(cloud_probability, 2) == given%n_observations
      wanted%cloud_probability = c_loc(cloud_probability)
    end if
    if (present(cloud_top_pressure)) then
      fits = fits .and. size(cloud_top_pressure, 1) == given%n_observations
      wanted%cloud_top_pressure = c_loc(cloud_top_pressure)
    end if
    if (present(cloud_top_pressure_spread)) then
      fits = fits .and. size(cloud_top_pressure_spread, 1) == given%n_observations
      wanted%cloud_top_pressure_spread = c_loc(cloud_top_pressure_spread)
    end if
    if (present(cloud_fraction)) then
      fits = fits .and. size(cloud_fraction, 1) == given%n_observations
      wanted%cloud_fraction = c_loc(cloud_fraction)
    end if
    if (present(cloud_fraction_spread)) then
      fits = fits .and. size(cloud_fraction_spread, 1) == given%n_observations
      wanted%cloud_fraction_spread = c_loc(cloud_fraction_spread)
    end if
    status = CD_WRONG_SHAPE
    if (fits) status = c_screen(screener%pointer, 32, given, wanted)
  end subroutine screen_many_f32

  recursive subroutine screen_one_f64(screener, status, &
        channels, observed, background, height, tropopause, boundary_layer_top, &
        land_fraction, imager_channels, cluster_fraction, cluster_mean, imager_stddev, &
        imager_background, given_imager, longitude, latitude, overcast, pressure, noise, &
        snow_ice_fraction, cloudy, clear_level, scenario, imager, aerosol, warnings, &
        aerosol_type, aerosol_optical_depth, aerosol_affected, trace_gas_affected, &
        land_sensitive, cloud_probability, cloud_top_pressure, &
        cloud_top_pressure_spread, cloud_fraction, cloud_fraction_spread)
    type(cd_screener), intent(in) :: screener
    integer, intent(out) :: status
    integer, intent(in), optional, target, contiguous :: channels(:)
    integer(c_int32_t), allocatable, target :: channels_for_c(:)
    real(f64), intent(in), target, contiguous :: observed(:)
    real(f64), intent(in), optional, target, contiguous :: background(:)
    real(f64), intent(in), optional, target, contiguous :: height(:)
    real(f64), intent(in), optional, target :: tropopause
    real(f64), intent(in), optional, target :: boundary_layer_top
    real(f64), intent(in), optional, target :: land_fraction
    integer, intent(in), optional, target, contiguous :: imager_channels(:)
    integer(c_int32_t), allocatable, target :: imager_channels_for_c(:)
    real(f64), intent(in), optional, target, contiguous :: cluster_fraction(:)
    real(f64), intent(in), optional, target, contiguous :: cluster_mean(:, :)
    real(f64), intent(in), optional, target, contiguous :: imager_stddev(:)
    real(f64), intent(in), optional, target, contiguous :: imager_background(:)
    integer(cd_flag), intent(in), optional, target :: given_imager
    real(f64), intent(in), optional, target :: longitude
    real(f64), intent(in), optional, target :: latitude
    real(f64), intent(in), optional, target, contiguous :: overcast(:, :)
    real(f64), intent(in), optional, target, contiguous :: pressure(:)
    real(f64), intent(in), optional, target, contiguous :: noise(:)
    real(f64), intent(in), optional, target :: snow_ice_fraction
    integer(cd_flag), intent(out), optional, target, contiguous :: cloudy(:)
    real(f64), intent(out), optional, target, contiguous :: clear_level(:)
    integer(cd_flag), intent(out), optional, target, contiguous :: scenario(:)
    integer(cd_flag), intent(out), optional, target :: imager
    integer(cd_flag), intent(out), optional, target :: aerosol
    integer(cd_bits), intent(out), optional, target :: warnings
    integer(cd_flag), intent(out), optional, target :: aerosol_type
    real(f64), intent(out), optional, target :: aerosol_optical_depth
    integer(cd_flag), intent(out), optional, target, contiguous :: aerosol_affected(:)
    integer(cd_flag), intent(out), optional, target, contiguous :: trace_gas_affected(:)
    integer(cd_flag), intent(out), optional, target, contiguous :: land_sensitive(:)
    real(f64), intent(out), optional, target, contiguous :: cloud_probability(:)
    real(f64), intent(out), optional, target :: cloud_top_pressure
    real(f64), intent(out), optional, target :: cloud_top_pressure_spread
    real(f64), intent(out), optional, target :: cloud_fraction
    real(f64), intent(out), optional, target :: cloud_fraction_spread
    type(c_observations) :: given
    type(c_results) :: wanted
    logical :: fits

    fits = storage_size(observed) == 64
    given%n_observations = 1
    given%n_channels = size(observed, 1)
    if (present(imager_channels)) given%n_imager_channels = size(imager_channels, 1)
    if (present(cluster_fraction)) given%n_clusters = size(cluster_fraction, 1)
    if (present(pressure)) given%n_levels = size(pressure, 1)
    if (present(channels)) then
      fits = fits .and. size(channels, 1) == given%n_channels
      given%channels = address_of(channels, channels_for_c)
    end if
    fits = fits .and. size(observed, 1) == given%n_channels
    given%observed = c_loc(observed)
    if (present(background)) then
      fits = fits .and. size(background, 1) == given%n_channels
      given%background = c_loc(background)
    end if
    if (present(height)) then
      fits = fits .and. size(height, 1) == given%n_channels
      given%height = c_loc(height)
    end if
    if (present(tropopause)) then
      given%tropopause = c_loc(tropopause)
    end if
    if (present(boundary_layer_top)) then
      given%boundary_layer_top = c_loc(boundary_layer_top)
    end if
    if (present(land_fraction)) then
      given%land_fraction = c_loc(land_fraction)
    end if
    if (present(imager_channels)) then
      fits = fits .and. size(imager_channels, 1) == given%n_imager_channels
      given%imager_channels = address_of(imager_channels, imager_channels_for_c)
    end if
    if (present(cluster_fraction)) then
      fits = fits .and. size(cluster_fraction, 1) == given%n_clusters
      given%cluster_fraction = c_loc(cluster_fraction)
    end if
    if (present(cluster_mean)) then
      fits = fits .and. size(cluster_mean, 1) == given%n_imager_channels
      fits = fits .and. size(cluster_mean, 2) == given%n_clusters
      given%cluster_mean = c_loc(cluster_mean)
    end if
    if (present(imager_stddev)) then
      fits = fits .and. size(imager_stddev, 1) == given%n_imager_channels
      given%imager_stddev = c_loc(imager_stddev)
    end if
    if (present(imager_background)) then
      fits = fits .and. size(imager_background, 1) == given%n_imager_channels
      given%imager_background = c_loc(imager_background)
    end if
    if (present(given_imager)) then
      given%given_imager = c_loc(given_imager)
    end if
    if (present(longitude)) then
      given%longitude = c_loc(longitude)
    end if
    if (present(latitude)) then
      given%latitude = c_loc(latitude)
    end if
    if (present(overcast)) then
      fits = fits .and. size(overcast, 1) == given%n_levels
      fits = fits .and. size(overcast, 2) == given%n_channels
      given%overcast = c_loc(overcast)
    end if
    if (present(pressure)) then
      fits = fits .and. size(pressure, 1) == given%n_levels
      given%pressure = c_loc(pressure)
    end if
    if (present(noise)) then
      fits = fits .and. size(noise, 1) == given%n_channels
      given%noise = c_loc(noise)
    end if
    if (present(snow_ice_fraction)) then
      given%snow_ice_fraction = c_loc(snow_ice_fraction)
    end if
    if (present(cloudy)) then
      fits = fits .and. size(cloudy, 1) == given%n_channels
      wanted%cloudy = c_loc(cloudy)
    end if
    if (present(clear_level)) then
      fits = fits .and. size(clear_level, 1) == CD_MAX_BANDS
      wanted%clear_level = c_loc(clear_level)
    end if
    if (present(scenario)) then
      fits = fits .and. size(scenario, 1) == CD_MAX_BANDS
      wanted%scenario = c_loc(scenario)
    end if
    if (present(imager)) then
      wanted%imager = c_loc(imager)
    end if
    if (present(aerosol)) then
      wanted%aerosol = c_loc(aerosol)
    end if
    if (present(warnings)) then
      wanted%warnings = c_loc(warnings)
    end if
    if (present(aerosol_type)) then
      wanted%aerosol_type = c_loc(aerosol_type)
    end if
    if (present(aerosol_optical_depth)) then
      wanted%aerosol_optical_depth = c_loc(aerosol_optical_depth)
    end if
    if (present(aerosol_affected)) then
      fits = fits .and. size(aerosol_affected, 1) == given%n_channels
      wanted%aerosol_affected = c_loc(aerosol_affected)
    end if
    if (present(trace_gas_affected)) then
      fits = fits .and. size(trace_gas_affected, 1) == given%n_channels
      wanted%trace_gas_affected = c_loc(trace_gas_affected)
    end if
    if (present(land_sensitive)) then
      fits = fits .and. size(land_sensitive, 1) == given%n_channels
      wanted%land_sensitive = c_loc(land_sensitive)
    end if
    if (present(cloud_probability)) then
      fits = fits .and. size(cloud_probability, 1) == given%n_channels
      wanted%cloud_probability = c_loc(cloud_probability)
    end if
    if (present(cloud_top_pressure)) then
      wanted%cloud_top_pressure = c_loc(cloud_top_pressure)
    end if
    if (present(cloud_top_pressure_spread)) then
      wanted%cloud_top_pressure_spread = c_loc(cloud_top_pressure_spread)
    end if
    if (present(cloud_fraction)) then
      wanted%cloud_fraction = c_loc(cloud_fraction)
    end if
    if (present(cloud_fraction_spread)) then
      wanted%cloud_fraction_spread = c_loc(cloud_fraction_spread)
    end if
    status = CD_WRONG_SHAPE
    if (fits) status = c_screen(screener%pointer, 64, given, wanted)
  end subroutine screen_one_f64

  recursive subroutine screen_many_f64(screener, status, &
        channels, observed, background, height, tropopause, boundary_layer_top, &
        land_fraction, imager_channels, cluster_fraction, cluster_mean, imager_stddev, &
        imager_background, given_imager, longitude, latitude, overcast, pressure, noise, &
        snow_ice_fraction, cloudy, clear_level, scenario, imager, aerosol, warnings, &
        aerosol_type, aerosol_optical_depth, aerosol_affected, trace_gas_affected, &
        land_sensitive, cloud_probability, cloud_top_pressure, &
        cloud_top_pressure_spread, cloud_fraction, cloud_fraction_spread)
    type(cd_screener), intent(in) :: screener
    integer, intent(out) :: status
    integer, intent(in), optional, target, contiguous :: channels(:)
    integer(c_int32_t), allocatable, target :: channels_for_c(:)
    real(f64), intent(in), target, contiguous :: observed(:, :)
    real(f64), intent(in), optional, target, contiguous :: background(:, :)
    real(f64), intent(in), optional, target, contiguous :: height(:, :)
    real(f64), intent(in), optional, target, contiguous :: tropopause(:)
    real(f64), intent(in), optional, target, contiguous :: boundary_layer_top(:)
    real(f64), intent(in), optional, target, contiguous :: land_fraction(:)
    integer, intent(in), optional, target, contiguous :: imager_channels(:)
    integer(c_int32_t), allocatable, target :: imager_channels_for_c(:)
    real(f64), intent(in), optional, target, contiguous :: cluster_fraction(:, :)
    real(f64), intent(in), optional, target, contiguous :: cluster_mean(:, :, :)
    real(f64), intent(in), optional, target, contiguous :: imager_stddev(:, :)
    real(f64), intent(in), optional, target, contiguous :: imager_background(:, :)
    integer(cd_flag), intent(in), optional, target, contiguous :: given_imager(:)
    real(f64), intent(in), optional, target, contiguous :: longitude(:)
    real(f64), intent(in), optional, target, contiguous :: latitude(:)
    real(f64), intent(in), optional, target, contiguous :: overcast(:, :, :)
    real(f64), intent(in), optional, target, contiguous :: pressure(:, :)
    real(f64), intent(in), optional, target, contiguous :: noise(:, :)
    real(f64), intent(in), optional, target, contiguous :: snow_ice_fraction(:)
    integer(cd_flag), intent(out), optional, target, contiguous :: cloudy(:, :)
    real(f64), intent(out), optional, target, contiguous :: clear_level(:, :)
    integer(cd_flag), intent(out), optional, target, contiguous :: scenario(:, :)
    integer(cd_flag), intent(out), optional, target, contiguous :: imager(:)
    integer(cd_flag), intent(out), optional, target, contiguous :: aerosol(:)
    integer(cd_bits), intent(out), optional, target, contiguous :: warnings(:)
    integer(cd_flag), intent(out), optional, target, contiguous :: aerosol_type(:)
    real(f64), intent(out), optional, target, contiguous :: aerosol_optical_depth(:)
    integer(cd_flag), intent(out), optional, target, contiguous :: aerosol_affected(:, :)
    integer(cd_flag), intent(out), optional, target, contiguous :: trace_gas_affected(:, :)
    integer(cd_flag), intent(out), optional, target, contiguous :: land_sensitive(:, :)
    real(f64), intent(out), optional, target, contiguous :: cloud_probability(:, :)
    real(f64), intent(out), optional, target, contiguous :: cloud_top_pressure(:)
    real(f64), intent(out), optional, target, contiguous :: cloud_top_pressure_spread(:)
    real(f64), intent(out), optional, target, contiguous :: cloud_fraction(:)
    real(f64), intent(out), optional, target, contiguous :: cloud_fraction_spread(:)
    type(c_observations) :: given
    type(c_results) :: wanted
    logical :: fits

    fits = storage_size(observed) == 64
    given%n_observations = size(observed, 2)
    given%n_channels = size(observed, 1)
    if (present(imager_channels)) given%n_imager_channels = size(imager_channels, 1)
    if (present(cluster_fraction)) given%n_clusters = size(cluster_fraction, 1)
    if (present(pressure)) given%n_levels = size(pressure, 1)
    if (present(channels)) then
      fits = fits .and. size(channels, 1) == given%n_channels
      given%channels = address_of(channels, channels_for_c)
    end if
    fits = fits .and. size(observed, 1) == given%n_channels
    fits = fits .and. size(observed, 2) == given%n_observations
    given%observed = c_loc(observed)
    if (present(background)) then
      fits = fits .and. size(background, 1) == given%n_channels
      fits = fits .and. size(background, 2) == given%n_observations
      given%background = c_loc(background)
    end if
    if (present(height)) then
      fits = fits .and. size(height, 1) == given%n_channels
      fits = fits .and. size(height, 2) == given%n_observations
      given%height = c_loc(height)
    end if
    if (present(tropopause)) then
      fits = fits .and. size(tropopause, 1) == given%n_observations
      given%tropopause = c_loc(tropopause)
    end if
    if (present(boundary_layer_top)) then
      fits = fits .and. size(boundary_layer_top, 1) == given%n_observations
      given%boundary_layer_top = c_loc(boundary_layer_top)
    end if
    if (present(land_fraction)) then
      fits = fits .and. size(land_fraction, 1) == given%n_observations
      given%land_fraction = c_loc(land_fraction)
    end if
    if (present(imager_channels)) then
      fits = fits .and. size(imager_channels, 1) == given%n_imager_channels
      given%imager_channels = address_of(imager_channels, imager_channels_for_c)
    end if
    if (present(cluster_fraction)) then
      fits = fits .and. size(cluster_fraction, 1) == given%n_clusters
      fits = fits .and. size(cluster_fraction, 2) == given%n_observations
      given%cluster_fraction = c_loc(cluster_fraction)
    end if
    if (present(cluster_mean)) then
      fits = fits .and. size(cluster_mean, 1) == given%n_imager_channels
      fits = fits .and. size(cluster_mean, 2) == given%n_clusters
      fits = fits .and. size(cluster_mean, 3) == given%n_observations
      given%cluster_mean = c_loc(cluster_mean)
    end if
    if (present(imager_stddev)) then
      fits = fits .and. size(imager_stddev, 1) == given%n_imager_channels
      fits = fits .and. size(imager_stddev, 2) == given%n_observations
      given%imager_stddev = c_loc(imager_stddev)
    end if
    if (present(imager_background)) then
      fits = fits .and. size(imager_background, 1) == given%n_imager_channels
      fits = fits .and. size(imager_background, 2) == given%n_observations
      given%imager_background = c_loc(imager_background)
    end if
    if (present(given_imager)) then
      fits = fits .and. size(given_imager, 1) == given%n_observations
      given%given_imager = c_loc(given_imager)
    end if
    if (present(longitude)) then
      fits = fits .and. size(longitude, 1) == given%n_observations
      given%longitude = c_loc(longitude)
    end if
    if (present(latitude)) then
      fits = fits .and. size(latitude, 1) == given%n_observations
      given%latitude = c_loc(latitude)
    end if
    if (present(overcast)) then
      fits = fits .and. size(overcast, 1) == given%n_levels
      fits = fits .and. size(overcast, 2) == given%n_channels
      fits = fits .and. size(overcast, 3) == given%n_observations
      given%overcast = c_loc(overcast)
    end if
    if (present(pressure)) then
      fits = fits .and. size(pressure, 1) == given%n_levels
      fits = fits .and. size(pressure, 2) == given%n_observations
      given%pressure = c_loc(pressure)
    end if
    if (present(noise)) then
      fits = fits .and. size(noise, 1) == given%n_channels
      fits = fits .and. size(noise, 2) == given%n_observations
      given%noise = c_loc(noise)
    end if
    if (present(snow_ice_fraction)) then
      fits = fits .and. size(snow_ice_fraction, 1) == given%n_observations
      given%snow_ice_fraction = c_loc(snow_ice_fraction)
    end if
    if (present(cloudy)) then
      fits = fits .and. size(cloudy, 1) == given%n_channels
      fits = fits .and. size(cloudy, 2) == given%n_observations
      wanted%cloudy = c_loc(cloudy)
    end if
    if (present(clear_level)) then
      fits = fits .and. size(clear_level, 1) == CD_MAX_BANDS
      fits = fits .and. size(clear_level, 2) == given%n_observations
      wanted%clear_level = c_loc(clear_level)
    end if
    if (present(scenario)) then
      fits = fits .and. size(scenario, 1) == CD_MAX_BANDS
      fits = fits .and. size(scenario, 2) == given%n_observations
      wanted%scenario = c_loc(scenario)
    end if
    if (present(imager)) then
      fits = fits .and. size(imager, 1) == given%n_observations
      wanted%imager = c_loc(imager)
    end if
    if (present(aerosol)) then
      fits = fits .and. size(aerosol, 1) == given%n_observations
      wanted%aerosol = c_loc(aerosol)
    end if
    if (present(warnings)) then
      fits = fits .and. size(warnings, 1) == given%n_observations
      wanted%warnings = c_loc(warnings)
    end if
    if (present(aerosol_type)) then
      fits = fits .and. size(aerosol_type, 1) == given%n_observations
      wanted%aerosol_type = c_loc(aerosol_type)
    end if
    if (present(aerosol_optical_depth)) then
      fits = fits .and. size(aerosol_optical_depth, 1) == given%n_observations
      wanted%aerosol_optical_depth = c_loc(aerosol_optical_depth)
    end if
    if (present(aerosol_affected)) then
      fits = fits .and. size(aerosol_affected, 1) == given%n_channels
      fits = fits .and. size(aerosol_affected, 2) == given%n_observations
      wanted%aerosol_affected = c_loc(aerosol_affected)
    end if
    if (present(trace_gas_affected)) then
      fits = fits .and. size(trace_gas_affected, 1) == given%n_channels
      fits = fits .and. size(trace_gas_affected, 2) == given%n_observations
      wanted%trace_gas_affected = c_loc(trace_gas_affected)
    end if
    if (present(land_sensitive)) then
      fits = fits .and. size(land_sensitive, 1) == given%n_channels
      fits = fits .and. size(land_sensitive, 2) == given%n_observations
      wanted%land_sensitive = c_loc(land_sensitive)
    end if
    if (present(cloud_probability)) then
      fits = fits .and. size(cloud_probability, 1) == given%n_channels
      fits = fits .and. size(cloud_probability, 2) == given%n_observations
      wanted%cloud_probability = c_loc(cloud_probability)
    end if
    if (present(cloud_top_pressure)) then
      fits = fits .and. size(cloud_top_pressure, 1) == given%n_observations
      wanted%cloud_top_pressure = c_loc(cloud_top_pressure)
    end if
    if (present(cloud_top_pressure_spread)) then
      fits = fits .and. size(cloud_top_pressure_spread, 1) == given%n_observations
      wanted%cloud_top_pressure_spread = c_loc(cloud_top_pressure_spread)
    end if
    if (present(cloud_fraction)) then
      fits = fits .and. size(cloud_fraction, 1) == given%n_observations
      wanted%cloud_fraction = c_loc(cloud_fraction)
    end if
    if (present(cloud_fraction_spread)) then
      fits = fits .and. size(cloud_fraction_spread, 1) == given%n_observations
      wanted%cloud_fraction_spread = c_loc(cloud_fraction_spread)
    end if
    status = CD_WRONG_SHAPE
    if (fits) status = c_screen(screener%pointer, 64, given, wanted)
  end subroutine screen_many_f64

end module cloud_detect_native


! What the subroutines under the old names share: the settings and the screener of each release and sensor.
!
! They pass their arrays on to inner subroutines with explicit shapes, so that only strided ones are copied. gfortran
! would copy each of them for cd_screen. Each routine here takes the one to which it reports a fault.
module cloud_detect_old_names
  use, intrinsic :: iso_c_binding
  use cloud_detect_binding
  use cloud_detect_native
  implicit none
  private
  public :: set_up, uses_imager, has_room, screen, check_no_imager, widen, ABOR1, CADS_Abort

  integer, parameter :: SENSORS(*) = [11, 16, 27, 57, 59, 69, 94, 97, 98, 133]

  type :: installed
    type(cd_settings), allocatable :: settings
    type(cd_screener) :: screener
  end type installed

  ! By sensor number, for release 2.3 and then 3.2. Only set_up changes it, so threads may screen at once.
  type(installed), save :: table(maxval(SENSORS), 2)

  interface
    subroutine ABOR1(message)
      character(*), intent(in) :: message
    end subroutine ABOR1

    ! The library has one that a model's own replaces.
    subroutine CADS_Abort(message)
      character(*), intent(in) :: message
    end subroutine CADS_Abort
  end interface

  abstract interface
    subroutine abort_routine(message)
      character(*), intent(in) :: message
    end subroutine abort_routine
  end interface

contains

  ! Reads one group of namelists, for every sensor of a release, from the current folder.
  recursive subroutine set_up(abort, release, suffix)
    procedure(abort_routine) :: abort
    integer, intent(in) :: release
    character(*), intent(in) :: suffix
    integer :: place

    do place = 1, size(SENSORS)
      call set_up_sensor(abort, table(SENSORS(place), column_of(release)), release, SENSORS(place), suffix)
    end do
  end subroutine set_up

  subroutine set_up_sensor(abort, own, release, sensor, suffix)
    procedure(abort_routine) :: abort
    type(installed), intent(inout) :: own
    integer, intent(in) :: release, sensor
    character(*), intent(in) :: suffix
    character(:), allocatable :: message
    integer :: status

    if (.not. allocated(own%settings)) then
      allocate (own%settings)
      call cd_default_settings(own%settings, release, sensor, status)
      if (status /= CD_OK) then
        deallocate (own%settings)
        if (status /= CD_UNKNOWN_SENSOR) call abort(cd_message(status))  ! Some are only in the later release.
        return
      end if
    end if
    call cd_read_namelists(own%settings, '', status, message, suffix)
    if (status /= CD_OK) call abort(message)
    call cd_create(own%settings, own%screener, status)
    if (status /= CD_OK) call abort(trim(cd_sensor_name(sensor))//suffix//': '//cd_message(status))
  end subroutine set_up_sensor

  recursive integer function column_of(release)
    integer, intent(in) :: release

    column_of = merge(1, 2, release == CD_RELEASE_2_3)
  end function column_of

  recursive logical function is_installed(abort, release, sensor)
    procedure(abort_routine) :: abort
    integer, intent(in) :: release, sensor

    is_installed = 1 <= sensor .and. sensor <= size(table, 1)
    if (is_installed) is_installed = allocated(table(sensor, column_of(release))%settings)
    if (is_installed) return
    if (allocated(table(SENSORS(1), column_of(release))%settings)) then
      call abort(cd_message(CD_UNKNOWN_SENSOR))
    else
      call abort('the set-up subroutine has not been called')
    end if
  end function is_installed

  recursive logical function uses_imager(abort, release, sensor)
    procedure(abort_routine) :: abort
    integer, intent(in) :: release, sensor

    uses_imager = is_installed(abort, release, sensor)
    if (uses_imager) uses_imager = table(sensor, column_of(release))%settings%use_imager
  end function uses_imager

  ! An array may be longer than its count, but not shorter.
  recursive logical function has_room(abort, count, shortest)
    procedure(abort_routine) :: abort
    integer, intent(in) :: count, shortest

    has_room = 0 <= count .and. count <= shortest
    if (.not. has_room) call abort(cd_message(merge(CD_BAD_COUNT, CD_WRONG_SHAPE, count < 0)))
  end function has_room

  ! Screens one field of view, whose reals have so many bits.
  recursive subroutine screen(abort, release, sensor, bits, given, wanted)
    procedure(abort_routine) :: abort
    integer, intent(in) :: release, sensor, bits
    type(c_observations), intent(inout) :: given
    type(c_results), intent(inout) :: wanted
    integer :: status

    if (.not. is_installed(abort, release, sensor)) return
    given%n_observations = 1
    status = c_screen(transfer(table(sensor, column_of(release))%screener, c_null_ptr), bits, given, wanted)
    if (status /= CD_OK) call abort(cd_message(status))
  end subroutine screen

  ! Makes the imager checks on no channel. The original then finds none that is even, and so sees cloud. To the library
  ! a count of 0 means that there are no checks, so it is given one channel that takes no part.
  recursive subroutine check_no_imager(abort, release, sensor, bits, flag)
    procedure(abort_routine) :: abort
    integer, intent(in) :: release, sensor, bits
    integer(cd_flag), intent(inout), target :: flag
    integer(c_int32_t), target :: unlisted
    real(c_double), target :: zero  ! in either precision
    type(c_observations) :: given
    type(c_results) :: wanted

    unlisted = -huge(unlisted)
    zero = 0
    given%n_imager_channels = 1
    given%imager_channels = c_loc(unlisted)
    given%imager_stddev = c_loc(zero)
    given%imager_background = c_loc(zero)
    wanted%imager = c_loc(flag)
    call screen(abort, release, sensor, bits, given, wanted)
  end subroutine check_no_imager

  ! Copies flags into wider integers. At -O2, gfortran only vectorises a loop whose length is fixed.
  recursive subroutine widen(n, narrow, wide)
    integer, intent(in) :: n
    integer(cd_flag), intent(in) :: narrow(n)
    integer(c_int32_t), intent(out) :: wide(n)
    integer :: first, offset

    do first = 1, n - 15, 16
      do offset = 0, 15
        wide(first + offset) = narrow(first + offset)
      end do
    end do
    wide(first:) = narrow(first:)
  end subroutine widen

end module cloud_detect_old_names
