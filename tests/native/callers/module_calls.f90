! Screens a whole input in one call of the module, in both precisions, and prints what it finds.
program module_calls
  use cloud_detect_native
  use text_input
  implicit none
  type(cd_settings), allocatable :: settings
  type(cd_screener) :: screener
  character(:), allocatable :: message
  integer(cd_flag), allocatable :: cloudy(:, :), cloudy_in_64_bits(:, :)
  integer(cd_bits), allocatable :: warnings(:)
  real, allocatable :: clear_level(:, :)
  integer :: status, i

  call read_input('cloud_detection_input.dat', has_land=.false.)
  allocate (settings, warnings(n_observations), clear_level(CD_MAX_BANDS, n_observations))
  allocate (cloudy(n_channels, n_observations), cloudy_in_64_bits(n_channels, n_observations))
  call cd_default_settings(settings, CD_RELEASE_2_3, sensor, status)
  call cd_read_namelists(settings, 'tuned', status, message)
  print '(a)', message
  call cd_screen(screener, status, channels, observed(1, :))
  print '(a)', cd_message(status)

  call cd_create(settings, screener, status)
  call cd_screen(screener, status, channels, transpose(observed), cloudy=cloudy(2:, :))
  print '(a)', cd_message(status)
  call cd_screen(screener, status, channels, transpose(observed), transpose(background), transpose(height), &
                 real(tops(:, 1)), real(tops(:, 2)), cloudy=cloudy, clear_level=clear_level, warnings=warnings)
  call cd_screen(screener, status, channels, dble(transpose(observed)), dble(transpose(background)), &
                 dble(transpose(height)), dble(tops(:, 1)), dble(tops(:, 2)), cloudy=cloudy_in_64_bits)
  do i = 1, n_observations
    print '(2(8i1, 1x), es7.1, 1x, a)', cloudy(:, i), cloudy_in_64_bits(:, i), clear_level(1, i), &
      cd_warning_message(warnings(i))
  end do
  call cd_destroy(screener)
end program module_calls
