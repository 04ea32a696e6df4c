! A program as its users wrote them for release 0.3, with which it passes. It must never be changed.
! The three synthetic scenes are clear, cloudy and dusty. With any argument, it ends in a fault that goes to ABOR1.
program model
  implicit none
  integer, parameter :: channels(8) = [16, 38, 49, 51, 1340, 1782, 2348, 2356]
  real, parameter :: height(8) = [5, 20, 30, 40, 60, 60, 60, 60]
  real, parameter :: background(8) = [220.0, 230.5, 240.0, 250.0, 290.0, 290.0, 290.0, 290.0]
  real, parameter :: observed(8, 3) = reshape([background, &
                                               [220.0, 230.5, 230.0, 230.0, 260.0, 260.0, 260.0, 260.0], &
                                               [220.0, 230.5, 240.0, 250.0, 287.0, 287.0, 290.0, 290.0]], [8, 3])

  call by_the_module()
  call by_the_names_of_2_3(merge(98765, 16, command_argument_count() > 0))
  call by_the_names_of_cads()
  print '(a)', 'passed'

contains

  subroutine by_the_module()
    use cloud_detect_native
    type(cd_settings), allocatable :: settings
    type(cd_screener) :: screener
    character(:), allocatable :: message
    integer(cd_flag) :: cloudy(8, 3), one(8)
    integer(cd_bits) :: warnings(3)
    integer :: status

    allocate (settings)
    call cd_default_settings(settings, CD_RELEASE_2_3, CD_IASI, status)
    call cd_read_namelists(settings, '.', status, message)
    if (status /= CD_OK .or. settings%n_bands /= 5) error stop 'the settings'
    call cd_create(settings, screener, status)
    call cd_screen(screener, status, channels, observed, spread(background, 2, 3), spread(height, 2, 3), &
                   [10.0, 10.0, 10.0], [50.0, 50.0, 50.0], cloudy=cloudy, warnings=warnings)
    if (status /= CD_OK .or. any(sum(int(cloudy), 1) /= [0, 8, 0])) error stop 'many observations'
    call cd_screen(screener, status, channels, dble(observed(:, 2)), dble(background), dble(height), &
                   tropopause=10d0, boundary_layer_top=50d0, cloudy=one)
    if (status /= CD_OK .or. any(one /= 1)) error stop 'one observation'
    if (len(cd_message(status)) == 0 .or. len(cd_warning_message(warnings(1))) == 0) error stop 'the messages'
    call cd_destroy(screener)
  end subroutine by_the_module

  subroutine by_the_names_of_2_3(sensor)
    integer, intent(in) :: sensor
    interface
      subroutine Imager_Cloud_Detect(sensor, n, channels, n_clusters, flag, fractions, means, stddev, background)
        integer :: sensor, n, channels(:), n_clusters, flag
        real :: fractions(:), means(:, :), stddev(:), background(:)
      end subroutine
      subroutine Cloud_Detect(sensor, n, channels, background, observed, height, flags, tropopause, layer_top, imager)
        integer :: sensor, n, channels(:), flags(:), tropopause, layer_top, imager
        real :: background(:), observed(:), height(:)
      end subroutine
      subroutine Aerosol_Detect(sensor, n, channels, observed, flag)
        integer :: sensor, n, channels(:), flag
        real :: observed(:)
      end subroutine
    end interface
    integer :: cloudy(8, 3), aerosol(3), imager, i
    real :: means(2, 7)

    call Cloud_Detect_Setup()
    call Aerosol_Detect_Setup()
    do i = 1, 3
      call Cloud_Detect(sensor, 8, channels, background, observed(:, i), height, cloudy(:, i), 10, 50, 0)
      call Aerosol_Detect(sensor, 8, channels, observed(:, i), aerosol(i))
    end do
    if (any(sum(cloudy, 1) /= [0, 8, 0]) .or. any(aerosol /= [0, 0, 1])) error stop 'release 2.3'
    means = 250
    call Imager_Cloud_Detect(sensor, 2, [2, 3], 7, imager, spread(1.0/7, 1, 7), means, [0.1, 0.1], [290.0, 290.0])
    if (imager == 0) error stop 'the imager'
  end subroutine by_the_names_of_2_3

  subroutine by_the_names_of_cads()
    interface
      subroutine CADS_Detect_Cloud(sensor, n, channels, tropopause, layer_top, n_imager, imager_channels, n_clusters, &
                                   flags, observed, background, height, fractions, means, stddev, imager_background)
        integer(4) :: sensor, n, channels(:), tropopause, layer_top, n_imager, imager_channels(:), n_clusters, flags(:)
        real(8) :: observed(:), background(:), height(:), fractions(:), means(:, :), stddev(:), imager_background(:)
      end subroutine
      subroutine CADS_Detect_Aerosol(sensor, n, channels, aerosol_type, flags, land_fraction, observed, height)
        integer(4) :: sensor, n, channels(:), aerosol_type, flags(:)
        real(8) :: land_fraction, observed(:), height(:)
      end subroutine
      subroutine CADS_Detect_Trace_Gas(sensor, n, channels, observed, background, flags)
        integer(4) :: sensor, n, channels(:), flags(:)
        real(8) :: observed(:), background(:)
      end subroutine
      subroutine CADS_Detect_Land_Sensitivity(sensor, n, land_fraction, height, flags)
        integer(4) :: sensor, n, flags(:)
        real(8) :: land_fraction, height(:)
      end subroutine
    end interface
    integer(4) :: flags(8), aerosol_type, no_channels(0), i
    real(8) :: none(0), no_means(0, 0)

    call CADS_Setup_Cloud()
    call CADS_Setup_Aerosol()
    call CADS_Setup_Trace_Gas()
    call CADS_Setup_Land_Sensitivity()
    do i = 1, 2
      call CADS_Detect_Cloud(16, 8, channels, 10, 50, 0, no_channels, 0, flags, dble(observed(:, i)), &
                             dble(background), dble(height), none, no_means, none, none)
      if (flags(1) /= i - 1) error stop 'cloud in CADS'
    end do
    call CADS_Detect_Aerosol(16, 8, channels, aerosol_type, flags, 0d0, dble(background), dble(height))
    if (aerosol_type /= 0 .or. any(flags /= 0)) error stop 'aerosol in CADS'
    call CADS_Detect_Trace_Gas(16, 8, channels, dble(background), dble(background), flags)
    if (any(flags /= 0)) error stop 'trace gas in CADS'
    call CADS_Detect_Land_Sensitivity(16, 8, 1d0, dble(height), flags)
    if (any(flags /= [0, 0, 0, 0, 1, 1, 1, 1])) error stop 'land in CADS'
  end subroutine by_the_names_of_cads
end program model
