! Stands in for GSI or DACE, as its argument says, around the recipes of the manual. Reals must have 64 bits.
! It prints the flags and the cloud level of each observation. With a second argument, DACE's own imager test sees cloud.
program recipes
  use cloud_detect_native
  use text_input
  implicit none
  type(cd_settings), allocatable :: settings
  type(cd_screener) :: screener
  character(:), allocatable :: message
  character(4) :: host
  integer(cd_flag), allocatable :: cloudy(:)
  real :: levels(CD_MAX_BANDS), cloud_level
  integer :: status, i

  call get_command_argument(1, host)
  call read_input('cads_input.dat', has_land=.true.)
  allocate (settings, cloudy(n_channels))
  if (host == 'gsi') where (observed < 0) observed = 50
  do i = 1, n_observations
    call screen(observed(i, :), background(i, :), height(i, :), tops(i, 1), tops(i, 2), fractions(i, :), &
                means(i, :, :), stddev(i, :), imager_background(i, :))
    if (status /= CD_OK) error stop 'a call was refused'
    print '(es12.5, 1x, *(i1))', cloud_level, cloudy
  end do

contains

  subroutine screen(observed, background, height, min_level, max_level, fractions, means, stddev, imager_background)
    real, intent(in) :: observed(:), background(:), height(:), fractions(:), means(:, :), stddev(:), imager_background(:)
    integer, intent(in) :: min_level, max_level
    integer(cd_flag) :: imager, own_verdict, scenario(CD_MAX_BANDS)
    integer, allocatable :: band_sizes(:), bands(:, :)
    integer :: n_bands

    if (host == 'gsi') then
      include 'gsi.inc'
    else
      ! The default bands, and an empty one.
      call cd_default_settings(settings, CD_RELEASE_3_2, sensor, status)
      n_bands = settings%n_bands + 1
      band_sizes = [settings%n_band_channels(:n_bands - 1), 0]
      bands = settings%band_channels(:maxval(band_sizes), :n_bands)
      if (sensor == CD_CRIS) sensor = 28
      own_verdict = merge(8_cd_flag, 0_cd_flag, command_argument_count() > 1)
      include 'dace.inc'
      if (sensor == 28) sensor = CD_CRIS
      cloud_level = minval(levels)
    end if
  end subroutine screen

end program recipes
